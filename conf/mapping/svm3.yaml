# Stochastic vector mapping: a matrix and a bias.
name: svm3
_target_: asrcov.training.vector_mapping.Svm
form: 3
