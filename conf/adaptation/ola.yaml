# Online adaptation of a stochastic vector mapping to each utterance.
name: ola
_target_: asrcov.methods.adaptation.ola.Ola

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
# With a weight in frames, SVM5's matrix is adapted too.
matrix_prior: null
