# Precisions in a shared subspace.
name: spam
_target_: asrcov.gaussians.Spam
