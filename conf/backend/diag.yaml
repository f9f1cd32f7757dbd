# Diagonal covariances.
name: diag
_target_: asrcov.gaussians.Diagonal
