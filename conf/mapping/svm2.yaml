# Stochastic vector mapping: the bias of the likeliest region.
name: svm2
_target_: asrcov.training.mappings.Svm
form: 2
