# Precisions in a shared rank-one basis.
name: emllt
_target_: asrcov.methods.backends.emllt.Emllt

# The defaults, written from the class by scripts/update_conf.py.
# This and the settings below are those of `Full`. The papers' unsmoothed forms have 0.
tau: auto
target: diagonal
variance_floor: 0.01
min_count: 3.0
# Updates of the shared parameters in one M-step.
iterations: 20
# The directions: at least dim, which is semi-tied. At most dim (dim + 1) / 2 are used.
basis_size: 80
# For the first directions. By default, the run's.
seed: null
