"""Lexicons, ARPA models and n-gram estimation."""

from asrcov.language.acceptor import Acceptor
from asrcov.language.arpa import read_arpa
from asrcov.language.arpa_writer import write_arpa
from asrcov.language.kneser_ney import KneserNey
from asrcov.language.lexicon import Lexicon, Pronunciation, read_lexicon
from asrcov.language.ngram import END, START, UNKNOWN, NgramModel
from asrcov.language.prose import read_sentences
from asrcov.language.spelling import Spelling
from asrcov.language.units import (
    default_lexicon,
    english_lexicon,
    letter_lexicon,
    whole_word_lexicon,
)

__all__ = [
    "END",
    "START",
    "UNKNOWN",
    "Acceptor",
    "KneserNey",
    "Lexicon",
    "NgramModel",
    "Pronunciation",
    "Spelling",
    "default_lexicon",
    "english_lexicon",
    "letter_lexicon",
    "read_arpa",
    "read_lexicon",
    "read_sentences",
    "whole_word_lexicon",
    "write_arpa",
]
