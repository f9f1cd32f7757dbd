# LDA and MLLT, then speaker-adaptive training.
name: sat
_target_: asrcov.training.recipes.Sat
