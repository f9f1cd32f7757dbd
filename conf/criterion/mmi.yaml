# Maximum mutual information.
name: mmi
_target_: asrcov.methods.criteria.mmi.Mmi

# The defaults, written from the class by scripts/update_conf.py.
# The most steps; by default, until dev stops improving. The best on dev is kept.
iterations: null
acoustic_scale: 0.05
# The advantage that a path is given for each frame in a wrong phone.
boost: 0.0
