# Minimum classification error.
name: mce
_target_: asrcov.training.criteria.Mce
