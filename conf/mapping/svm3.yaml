# Stochastic vector mapping: a matrix and a bias.
name: svm3
_target_: asrcov.training.mappings.Svm
form: 3
