# Context, on spliced frames with LDA and MLLT.
name: lda_mllt
_target_: asrcov.training.ml.recipes.LdaMllt
