# Block coordinate ascent.
name: coordinate
_target_: asrcov.training.discriminative.optimizers.Coordinate
