name: posterior
_target_: posterior.Posterior
