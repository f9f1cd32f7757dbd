# LDA and MLLT, then speaker-adaptive training.
name: sat
_target_: asrcov.training.ml.recipes.Sat
