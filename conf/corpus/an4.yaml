# Spelled names, addresses and numbers: 45 minutes, 84 speakers.
name: an4
_target_: asrcov.corpus.datasets.an4.An4

# The defaults, written from the class by scripts/update_conf.py.
# A lexicon to use in place of the corpus's own.
lexicon: null
# An ARPA model to use in place of the corpus's own.
lm: null
# A text file, or a folder of `.txt` files, to estimate the language model from.
lm_text: null
# A number of folds of training speakers to test on, in place of the official test set.
cross_validation: 0
