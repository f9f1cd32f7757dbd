# Limited-memory BFGS.
name: lbfgs
_target_: asrcov.training.discriminative.optimizers.Lbfgs
