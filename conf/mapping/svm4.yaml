# Stochastic vector mapping: a matrix, and biases weighted by region.
name: svm4
_target_: asrcov.training.mappings.Svm
form: 4
