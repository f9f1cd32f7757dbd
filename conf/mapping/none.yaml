# No mapping of the features.
name: none
