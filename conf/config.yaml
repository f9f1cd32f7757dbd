# What `asrcov run` starts from. The keys are in asrcov.yaml, so that a config.yaml of your own can
# list that among its defaults.
defaults:
  - asrcov
  - _self_
