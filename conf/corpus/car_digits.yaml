# Connected digits in a simulated car.
defaults:
  - override /recipe@_global_.recipe: word
  - override /frontend@_global_.frontend: robust

name: car_digits
_target_: asrcov.corpus.CarDigits
