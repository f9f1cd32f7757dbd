# An affine map of each speaker's features.
name: fmllr
_target_: asrcov.adaptation.Fmllr
