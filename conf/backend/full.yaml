# Full covariances, smoothed.
name: full
_target_: asrcov.methods.backends.full.Full

# The defaults, written from the class by scripts/update_conf.py.
# The count at which a covariance lies halfway between sample and target, or "auto".
tau: 100.0
# The Gaussian's own "diagonal", or its "state"'s pooled covariance.
target: diagonal
# The least variance in any direction, as a fraction of that of all the data.
variance_floor: 0.01
# A Gaussian with fewer frames keeps its previous parameters.
min_count: 3.0
