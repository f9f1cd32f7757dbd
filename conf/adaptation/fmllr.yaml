# An affine map of each speaker's features.
name: fmllr
_target_: asrcov.methods.adaptation.fmllr.Fmllr

# The defaults, written from the class by scripts/update_conf.py.
# How often to adapt and decode again.
cycles: 1
