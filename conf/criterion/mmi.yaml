# Maximum mutual information.
name: mmi
_target_: asrcov.training.discriminative.criteria.Mmi
