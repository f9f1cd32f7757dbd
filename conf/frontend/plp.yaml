# Perceptual linear prediction.
name: plp
_target_: asrcov.frontend.Plp
