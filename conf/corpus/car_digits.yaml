# Connected digits in a simulated car.
defaults:
  - override /recipe@_global_.recipe: word
  - override /frontend@_global_.frontend: robust

name: car_digits
_target_: asrcov.corpus.datasets.car_digits.CarDigits

# The defaults, written from the class by scripts/update_conf.py.
# A lexicon to use in place of the corpus's own.
lexicon: null
# An ARPA model to use in place of the corpus's own.
lm: null
# A text file, or a folder of `.txt` files, to estimate the language model from.
lm_text: null
# How training matches test: `wm` (well matched), `mm` (medium) or `hm` (high mismatch).
condition: wm
# The signal-to-noise ratio at the hands-free microphone, in dB; likewise the next two.
quiet_snr: 20.0
low_snr: 12.0
high_snr: 2.0
# How many dB higher the ratio is at the close-talk microphone.
close_talk_gain: 12.0
# `fsdd` for strings of its digits, `an4` for its utterances, or any corpus's settings.
source: fsdd
