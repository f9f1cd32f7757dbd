# Resilient propagation.
name: rprop
_target_: asrcov.methods.optimizers.rprop.Rprop

# The defaults, written from the class by scripts/update_conf.py.
# The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing.
tau: 100.0
# The longest step: the root mean square change, in standard deviations.
longest: 0.1
# Δ, in standard deviations. It may exceed `longest`, and is then the limit.
first_step: 0.05
# η⁺, for a parameter whose gradient kept its sign.
growth: 1.2
# η⁻, for one whose gradient changed it.
shrinkage: 0.5
