# fMLLR, then MLLR.
name: fmllr_mllr
_target_: asrcov.methods.adaptation.mllr.FmllrMllr

# The defaults, written from the class by scripts/update_conf.py.
# How often to adapt and decode again.
cycles: 1
classes: 8
# For the regression tree. By default, the run's.
seed: null
