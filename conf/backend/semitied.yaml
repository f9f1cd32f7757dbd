# Diagonal after a shared transform.
name: semitied
_target_: asrcov.methods.backends.semitied.SemiTied

# The defaults, written from the class by scripts/update_conf.py.
# This and the settings below are those of `Full`. The papers' unsmoothed forms have 0.
tau: auto
target: diagonal
variance_floor: 0.01
min_count: 3.0
# Updates of the shared parameters in one M-step.
iterations: 10
# The level at which the transform is tied.
level: global
