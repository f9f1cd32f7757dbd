# Minimum classification error.
name: mce
_target_: asrcov.training.discriminative.criteria.Mce

# The defaults, written from the class by scripts/update_conf.py.
# The most steps to take. The one that is best on dev is kept.
iterations: 6
acoustic_scale: 0.1
slope: 0.2
