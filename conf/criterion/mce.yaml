# Minimum classification error.
name: mce
_target_: asrcov.training.discriminative.criteria.Mce
