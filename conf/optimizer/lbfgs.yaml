# Limited-memory BFGS.
name: lbfgs
_target_: asrcov.methods.optimizers.lbfgs.Lbfgs

# The defaults, written from the class by scripts/update_conf.py.
# The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing.
tau: 100.0
# The longest step: the root mean square change, in standard deviations.
longest: 0.1
# The moves remembered. Each takes eight bytes per parameter.
history: 5
