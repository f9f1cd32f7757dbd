# Phones in cross-word context, tied by decision trees.
name: tri
_target_: asrcov.training.ml.recipes.Tri
