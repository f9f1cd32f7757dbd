# Affine maps of the means for each speaker, by regression class.
name: mllr
_target_: asrcov.methods.adaptation.mllr.Mllr

# The defaults, written from the class by scripts/update_conf.py.
# How often to adapt and decode again.
cycles: 1
classes: 8
# For the regression tree. By default, the run's.
seed: null
