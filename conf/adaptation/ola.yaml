# Online adaptation of a stochastic vector mapping to each utterance.
name: ola
_target_: asrcov.adaptation.Ola

# The defaults, written from the class by scripts/update_conf.py.
# How often to adapt and decode again.
cycles: 2
# The weight, in frames, of no change. Zero is maximum likelihood, as in Zhu and Huo (2007).
prior: 0.0
# With a weight in frames, SVM5's matrix is adapted too.
matrix_prior: null
