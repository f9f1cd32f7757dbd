# Generalised iterative scaling.
name: gis
_target_: asrcov.training.discriminative.optimizers.Gis
