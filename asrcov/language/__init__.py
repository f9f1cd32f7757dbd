"""Lexicons, ARPA models and n-gram estimation."""

from asrcov.language.arpa import read_arpa
from asrcov.language.from_text import read_sentences, write_arpa
from asrcov.language.kneser_ney import KneserNey
from asrcov.language.lexicon import (
    Lexicon,
    Pronunciation,
    default_lexicon,
    english_lexicon,
    letter_lexicon,
    read_lexicon,
    whole_word_lexicon,
)
from asrcov.language.ngram import END, START, UNKNOWN, Acceptor, NgramModel
from asrcov.language.spelling import Spelling
