# Resilient propagation.
name: rprop
_target_: asrcov.training.discriminative.optimizers.Rprop
