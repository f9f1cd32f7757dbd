# Stochastic vector mapping: a matrix, and biases weighted by region.
name: svm4
_target_: asrcov.training.vector_mapping.Svm
form: 4
