# Features trained by minimum phone error.
name: fmpe
_target_: asrcov.training.mappings.FmpeTraining
