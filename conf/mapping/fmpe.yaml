# Features trained by minimum phone error.
name: fmpe
_target_: asrcov.methods.mappings.fmpe.FmpeTraining

# The defaults, written from the class by scripts/update_conf.py.
# How many regions shift the features. By default, one for each 80 seconds of speech.
gaussians: null
# One of mpe, mmi, bmmi and mce. By default, the run's criterion, or MPE if that is ML.
criterion: null
# The most steps; by default, until dev stops improving. The best on dev is kept.
iterations: null
# The rise in accuracy a frame that a first step of MPE would aim for. It sets the rate.
gain: 0.03
# Whether to train with diagonal Gaussians, then grow new mixtures on the mapped features.
rebuild: false
