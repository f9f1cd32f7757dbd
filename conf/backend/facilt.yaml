# Factor analysis, invariant to linear transforms.
name: facilt
_target_: asrcov.gaussians.Facilt
