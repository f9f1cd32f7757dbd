# Gradient ascent with momentum.
name: heavy_ball
_target_: asrcov.methods.optimizers.heavy_ball.HeavyBall

# The defaults, written from the class by scripts/update_conf.py.
# The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing.
tau: 100.0
# The longest step: the root mean square change, in standard deviations.
longest: 0.1
# The gradient's factor. At 1 − momentum, steady steps are about as long as EBW's.
rate: 0.5
momentum: 0.5
