# Mel-frequency cepstral coefficients.
name: mfcc
_target_: asrcov.frontend.Mfcc

# The defaults, written from the class by scripts/update_conf.py.
# If it is left open, training sets it to the corpus's.
sample_rate: null
# Whose mean is removed: "speaker", "utterance", or "none", which only evens the volume.
cmvn: speaker
normalize_variance: false
bands: 23
low_frequency: 20.0
# Half the sample rate by default.
high_frequency: null
window: povey
remove_dc: true
# Or "psf": python_speech_features' filters, with corners on FFT bins, and its scale.
filters: kaldi
# Band energies are floored this many decibels below the utterance's highest.
dynamic_range: 100.0
lifter: 22.0
# The share of log energy in the first coefficient. The rest is C0.
energy_weight: 0.0
