# One HMM for each word.
name: word
_target_: asrcov.training.ml.recipes.Word
