# Resilient propagation.
name: rprop
_target_: asrcov.training.optimizers.Rprop
