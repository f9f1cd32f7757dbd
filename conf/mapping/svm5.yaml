# Stochastic vector mapping: a matrix, and the bias of the likeliest region.
name: svm5
_target_: asrcov.training.vector_mapping.Svm
form: 5
