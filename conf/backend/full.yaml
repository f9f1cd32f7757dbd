# Full covariances, smoothed.
name: full
_target_: asrcov.gaussians.Full
