# Maximum likelihood.
name: ml
