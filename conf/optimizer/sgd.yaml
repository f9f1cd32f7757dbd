# Stochastic gradient ascent.
name: sgd
_target_: asrcov.training.optimizers.Sgd
