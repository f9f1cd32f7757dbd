# Generalised iterative scaling.
name: gis
_target_: asrcov.methods.optimizers.gis.Gis

# The defaults, written from the class by scripts/update_conf.py.
# The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing.
tau: 100.0
# The longest step: the root mean square change, in standard deviations.
longest: 0.1
# The standard deviations added to each feature. More are, if a total is not yet positive.
shift: 2.0
# F. The value that guarantees a rise is a thousand times larger, and too slow to use.
feature_count: 2.0
