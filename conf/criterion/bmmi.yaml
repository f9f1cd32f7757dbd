# Boosted maximum mutual information.
name: bmmi
_target_: asrcov.training.discriminative.criteria.Mmi
boost: 0.1

# The defaults, written from the class by scripts/update_conf.py.
# The most steps to take. The one that is best on dev is kept.
iterations: 6
acoustic_scale: 0.1
