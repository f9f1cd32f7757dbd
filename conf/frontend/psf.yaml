# MFCCs from python_speech_features.
name: psf
_target_: asrcov.frontend.Psf

# The defaults, written from the class by scripts/update_conf.py.
# If it is left open, training sets it to the corpus's.
sample_rate: null
# Whose mean is removed: "speaker", "utterance", or "none", which only evens the volume.
cmvn: speaker
normalize_variance: false
