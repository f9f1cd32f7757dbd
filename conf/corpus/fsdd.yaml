# Isolated digits: 3,000 recordings by six speakers.
defaults:
  - override /recipe@_global_.recipe: word

name: fsdd
_target_: asrcov.corpus.datasets.fsdd.Fsdd

# The defaults, written from the class by scripts/update_conf.py.
# A lexicon to use in place of the corpus's own.
lexicon: null
# An ARPA model to use in place of the corpus's own.
lm: null
# A text file, or a folder of `.txt` files, to estimate the language model from.
lm_text: null
# `official` tests on takes 0 to 4; `speakers` leaves out one speaker at a time.
split: official
