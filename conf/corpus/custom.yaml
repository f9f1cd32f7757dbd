# Your own recordings: give corpus.train, and corpus.dev and corpus.test if you have them.
name: custom
_target_: asrcov.corpus.datasets.custom.Custom

# The defaults, written from the class by scripts/update_conf.py.
# A lexicon to use in place of the corpus's own.
lexicon: null
# An ARPA model to use in place of the corpus's own.
lm: null
# A text file, or a folder of `.txt` files, to estimate the language model from.
lm_text: null
train: null
dev: null
test: null
# The channel to read, counted from 0. With None, the channels are mixed.
channel: null
# The tier of TextGrids to read, or a list of them. By default, they are detected.
tiers: []
# Whether to list and leave out what cannot be read or paired, and not to stop at it.
skip_bad: false
# A number of folds of the training speakers to test on, in place of a test set.
cross_validation: 0
# The share of each speaker's utterances to train on. Below 1, dev is never trained on.
train_fraction: 1.0
