# Nonlinear conjugate gradients.
name: cg
_target_: asrcov.training.optimizers.ConjugateGradient
