# Features trained by minimum phone error.
name: fmpe
_target_: asrcov.training.mappings.FmpeTraining

# The defaults, written from the class by scripts/update_conf.py.
# How many regions shift the features. By default, one for each 80 seconds of speech.
gaussians: null
iterations: 4
# The rise in accuracy a frame that the first step aims for, which sets the learning rate.
gain: 0.03
# Whether to train with diagonal Gaussians, then grow new mixtures on the mapped features.
rebuild: false
