# fMLLR, then MLLR.
name: fmllr_mllr
_target_: asrcov.adaptation.FmllrMllr
