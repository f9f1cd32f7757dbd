# Gradient ascent with momentum.
name: heavy_ball
_target_: asrcov.training.discriminative.optimizers.HeavyBall
