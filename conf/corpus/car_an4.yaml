# AN4's letters and numbers, from unseen speakers in unseen simulated cars.
defaults:
  - override /recipe@_global_.recipe: mono
  - override /frontend@_global_.frontend: etsi

name: car_an4
_target_: asrcov.corpus.datasets.own_cars.CarAn4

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
low_snr: 10.0
high_snr: 1.0
# How many dB higher the ratio is at the close-talk microphone.
close_talk_gain: 12.0
