# Factor analysis, invariant to linear transforms.
name: facilt
_target_: asrcov.methods.backends.facilt.Facilt

# The defaults, written from the class by scripts/update_conf.py.
# This and the settings below are those of `Full`. The papers' unsmoothed forms have 0.
tau: auto
target: diagonal
variance_floor: 0.01
min_count: 3.0
# Updates of the shared parameters in one M-step.
iterations: 10
# The columns of Λ, or "auto". At most one fewer than the dimension are used.
factors: 2
# The level at which Λ is tied.
loadings: phone
# The level at which Ψ is tied.
noise: gaussian
# The level at which A is tied, or "none" for plain factor analysis.
transform: none
# The most that "auto" chooses.
max_factors: 8
# For each factor's start. By default, the run's.
seed: null
