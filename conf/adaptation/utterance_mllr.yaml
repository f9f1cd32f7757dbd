# A scale and a shift of the means for each utterance.
name: utterance_mllr
_target_: asrcov.methods.adaptation.mllr.UtteranceMllr

# The defaults, written from the class by scripts/update_conf.py.
# How often to adapt and decode again.
cycles: 2
# Whether to treat quiet and loud frames apart, with few parameters. False is the form in Zhu and
# Huo (2007). By default it is true, unless a prior is given.
by_level: null
# The weight, in frames, of no change. By default 100 by level, and otherwise 0, which is maximum
# likelihood.
prior: null
# `hypothesis` is the paper's: forward-backward over the recognised words, without pruning.
supervision: lattice
