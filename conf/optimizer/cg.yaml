# Nonlinear conjugate gradients.
name: cg
_target_: asrcov.methods.optimizers.conjugate_gradient.ConjugateGradient

# The defaults, written from the class by scripts/update_conf.py.
# The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing.
tau: 100.0
# The longest step: the root mean square change, in standard deviations.
longest: 0.1
