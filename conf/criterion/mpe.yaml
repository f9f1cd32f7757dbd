# Minimum phone error.
name: mpe
_target_: asrcov.training.discriminative.criteria.Mpe
