# Extended Baum-Welch with I-smoothing.
name: ebw
_target_: asrcov.training.discriminative.optimizers.Ebw
