# Connected digits from synthetic voices in noise. It ships with the package.
defaults:
  - override /recipe@_global_.recipe: mono

name: demo
_target_: asrcov.corpus.datasets.demo.Demo

# The defaults, written from the class by scripts/update_conf.py.
# A lexicon to use in place of the corpus's own.
lexicon: null
# An ARPA model to use in place of the corpus's own.
lm: null
# A text file, or a folder of `.txt` files, to estimate the language model from.
lm_text: null
# The share of each voice's utterances to use, in every set.
fraction: 1.0
# With "speakers", no voice is in two sets. With "utterances", every voice is in all three.
split: speakers
