# Phones without context.
name: mono
_target_: asrcov.training.recipes.Mono
