# Read English with 40,000 words: 5.4 hours of LibriSpeech.
name: libri_small
_target_: asrcov.corpus.LibriSmall
