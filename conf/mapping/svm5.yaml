# Stochastic vector mapping: a matrix, and the bias of the likeliest region.
name: svm5
_target_: asrcov.training.mappings.Svm
form: 5
