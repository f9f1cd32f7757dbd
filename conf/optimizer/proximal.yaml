# Proximal gradient ascent, which changes few parameters.
name: proximal
_target_: asrcov.methods.optimizers.proximal.Proximal

# The defaults, written from the class by scripts/update_conf.py.
# The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing.
tau: 100.0
# The longest step: the root mean square change, in standard deviations.
longest: 0.1
# The penalty's weight: the gradient, in standard errors, below which a parameter stays.
threshold: 0.2
