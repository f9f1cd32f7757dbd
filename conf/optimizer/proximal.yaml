# Proximal gradient ascent, which changes few parameters.
name: proximal
_target_: asrcov.training.discriminative.optimizers.Proximal
