# Boosted maximum mutual information.
name: bmmi
_target_: asrcov.methods.criteria.mmi.Mmi
boost: 0.1

# The defaults, written from the class by scripts/update_conf.py.
# The most steps; by default, until dev stops improving. The best on dev is kept.
iterations: null
acoustic_scale: 0.05
