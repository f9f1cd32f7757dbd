# Block coordinate ascent.
name: coordinate
_target_: asrcov.methods.optimizers.coordinate.Coordinate

# The defaults, written from the class by scripts/update_conf.py.
# The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing.
tau: 100.0
# The longest step: the root mean square change, in standard deviations.
longest: 0.1
# The share of the parameters that one step moves.
fraction: 0.2
