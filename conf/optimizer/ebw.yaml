# Extended Baum-Welch with I-smoothing.
name: ebw
_target_: asrcov.training.optimizers.Ebw
