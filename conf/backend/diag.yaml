# Diagonal covariances.
name: diag
_target_: asrcov.gaussians.Diagonal

# The defaults, written from the class by scripts/update_conf.py.
# The least variance, as a fraction of the variance of all the data.
variance_floor: 0.01
# A Gaussian with fewer frames keeps its previous parameters.
min_count: 3.0
