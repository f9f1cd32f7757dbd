# Each choice names a class. Its keys are that class's fields, and so are their defaults:
# `asrcov run --show` prints them. A corpus comes last, so that it may change the other choices.
defaults:
  - _self_
  - frontend: mfcc
  - recipe: sat
  - backend: diag
  - mapping: none
  - criterion: ml
  - optimizer: ebw
  - adaptation: none
  - executor: threads
  - corpus: demo

augment:
  _target_: asrcov.pipeline.settings.Augment
language:
  _target_: asrcov.language.KneserNey
search:
  _target_: asrcov.search.Search
