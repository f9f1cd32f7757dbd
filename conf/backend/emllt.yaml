# Precisions in a shared rank-one basis.
name: emllt
_target_: asrcov.gaussians.Emllt
