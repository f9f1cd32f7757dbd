# Any official parts of LibriSpeech, with its own lexicon and language models.
name: librispeech
_target_: asrcov.corpus.LibriSpeech
