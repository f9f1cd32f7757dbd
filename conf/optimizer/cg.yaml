# Nonlinear conjugate gradients.
name: cg
_target_: asrcov.training.discriminative.optimizers.ConjugateGradient
