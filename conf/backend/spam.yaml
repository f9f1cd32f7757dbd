# Precisions in a shared subspace.
name: spam
_target_: asrcov.methods.backends.spam.Spam

# The defaults, written from the class by scripts/update_conf.py.
# This and the settings below are those of `Full`. The papers' unsmoothed forms have 0.
tau: auto
target: diagonal
variance_floor: 0.01
min_count: 3.0
# The paper's D. At most dim (dim + 1) / 2 are used, which is full covariance.
basis_size: 80
# Whether to improve the basis (section 3.2), or leave it as PCA first gave it.
optimize_basis: true
# The most steps of the basis in one M-step.
basis_iterations: 10
# Whether the first basis is the PCA of "precisions" or, as printed, of "covariances".
pca: precisions
# The coefficients' step: "newton", or the paper's gradient step, "povey".
update: newton
