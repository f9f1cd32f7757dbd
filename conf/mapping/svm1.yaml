# Stochastic vector mapping: biases weighted by region.
name: svm1
_target_: asrcov.training.vector_mapping.Svm
form: 1
