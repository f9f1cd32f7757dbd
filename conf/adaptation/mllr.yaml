# Affine maps of the means for each speaker, by regression class.
name: mllr
_target_: asrcov.adaptation.Mllr
