# Generalised iterative scaling.
name: gis
_target_: asrcov.training.optimizers.Gis
