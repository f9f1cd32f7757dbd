# Phones without context.
name: mono
_target_: asrcov.training.ml.recipes.Mono
