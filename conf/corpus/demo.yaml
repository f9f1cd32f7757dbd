# Connected digits from synthetic voices in noise. It ships with the package.
defaults:
  - override /recipe@_global_.recipe: mono

name: demo
_target_: asrcov.corpus.Demo
