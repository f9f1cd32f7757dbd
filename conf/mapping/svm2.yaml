# Stochastic vector mapping: the bias of the likeliest region.
name: svm2
_target_: asrcov.training.vector_mapping.Svm
form: 2
