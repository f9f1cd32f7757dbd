"""The advanced front-end of ETSI ES 202 050, at 8 kHz.

Its thresholds suppose the scale of 16-bit samples. A block is the 80 samples between two frames.
"""
