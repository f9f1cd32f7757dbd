# The advanced front-end of ETSI ES 202 050, for noisy speech at 8 kHz that starts with a pause.
name: etsi
_target_: asrcov.frontend.Etsi

# The defaults, written from the class by scripts/update_conf.py.
# Audio is resampled to this, which is the only rate allowed.
sample_rate: 8000
# Whose mean is removed: "speaker", "utterance", or "none", which only evens the volume.
cmvn: none
normalize_variance: false
