# Stochastic vector mapping: a matrix and a bias.
name: svm3
_target_: asrcov.methods.mappings.svm.Svm
form: 3

# The defaults, written from the class by scripts/update_conf.py.
environments: 8
components: 32
# More fit the training conditions more closely, and do worse in any other.
iterations: 1
# With "mce", the mapping alone is then trained further by that criterion.
criterion: ml
# The most that one MCE step moves a bias, in standard deviations.
step: 0.03
