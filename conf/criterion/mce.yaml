# Minimum classification error.
name: mce
_target_: asrcov.methods.criteria.mce.Mce

# The defaults, written from the class by scripts/update_conf.py.
# The most steps; by default, until dev stops improving. The best on dev is kept.
iterations: null
acoustic_scale: 0.05
slope: 0.2
