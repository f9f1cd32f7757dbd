# Isolated digits: 3,000 recordings by six speakers.
defaults:
  - override /recipe@_global_.recipe: word

name: fsdd
_target_: asrcov.corpus.Fsdd
