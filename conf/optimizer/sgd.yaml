# Stochastic gradient ascent.
name: sgd
_target_: asrcov.methods.optimizers.sgd.Sgd

# The defaults, written from the class by scripts/update_conf.py.
# The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing.
tau: 100.0
# The longest step: the root mean square change, in standard deviations.
longest: 0.1
# The gradient's factor. At 1 an epoch goes about as far as a step of EBW.
rate: 1.0
# After n epochs the rate is divided by 1 + n · decay.
decay: 0.1
