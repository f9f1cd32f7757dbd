# Any official parts of LibriSpeech, with its own lexicon and language models.
name: librispeech
_target_: asrcov.corpus.datasets.librispeech.LibriSpeech

# The defaults, written from the class by scripts/update_conf.py.
# A lexicon to use in place of the corpus's own.
lexicon: null
# An ARPA model to use in place of the corpus's own.
lm: null
# A text file, or a folder of `.txt` files, to estimate the language model from.
lm_text: null
train: train-clean-100
dev: dev-clean
test: test-clean
official_lm: 3-gram.pruned.1e-7
# The share of each speaker's utterances to train on.
train_fraction: 1.0
