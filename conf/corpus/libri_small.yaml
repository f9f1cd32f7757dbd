# Read English with 40,000 words: 5.4 hours of LibriSpeech.
name: libri_small
_target_: asrcov.corpus.datasets.librispeech.LibriSmall

# The defaults, written from the class by scripts/update_conf.py.
# A lexicon to use in place of the corpus's own.
lexicon: null
# An ARPA model to use in place of the corpus's own.
lm: null
# A text file, or a folder of `.txt` files, to estimate the language model from.
lm_text: null
# The share of each speaker's utterances to train on.
train_fraction: 1.0
