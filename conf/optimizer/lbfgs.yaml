# Limited-memory BFGS.
name: lbfgs
_target_: asrcov.training.optimizers.Lbfgs
