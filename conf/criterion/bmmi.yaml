# Boosted maximum mutual information.
name: bmmi
_target_: asrcov.training.discriminative.criteria.Mmi
boost: 0.1
