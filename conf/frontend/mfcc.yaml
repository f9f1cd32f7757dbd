# Mel-frequency cepstral coefficients.
name: mfcc
_target_: asrcov.frontend.Mfcc
