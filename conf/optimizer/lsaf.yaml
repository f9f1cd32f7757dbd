# A line search along extended Baum-Welch's step.
name: lsaf
_target_: asrcov.training.discriminative.optimizers.Lsaf
