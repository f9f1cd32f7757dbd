# Stochastic vector mapping: biases weighted by region.
name: svm1
_target_: asrcov.training.mappings.Svm
form: 1
