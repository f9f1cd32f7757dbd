# Stochastic gradient ascent.
name: sgd
_target_: asrcov.training.discriminative.optimizers.Sgd
