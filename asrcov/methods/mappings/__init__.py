"""Maps of the features that are trained with the model."""
