# MFCCs with Wiener noise reduction, blind equalisation and frame dropping.
name: robust
_target_: asrcov.frontend.Robust
