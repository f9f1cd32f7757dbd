# MFCCs from python_speech_features.
name: psf
_target_: asrcov.frontend.Psf
