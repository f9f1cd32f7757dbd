"""Lexicons for users who have none: English phones, letters or whole words as the units."""

import re
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from asrcov.base.errors import InputError
from asrcov.base.normalization import JOINERS, is_tag, lower
from asrcov.language.lexicon import Lexicon

_ENGLISH_SHARE = 0.7
_LETTERS = str.maketrans("ς", "σ", f"'-.\u00b7\u05f4{JOINERS}")
_SILENCE_TAG = re.compile(r"\W+(sil|silence|sp|pau|pause|enter|exit|sent_\w+)\W*", re.IGNORECASE)


def english_lexicon(words: Iterable[str]) -> Lexicon:
    """Return CMUdict's pronunciations, without stress, of those of `words` that it has."""
    spellings: dict[str, list[str]] = {}
    for word in set(words):
        spellings.setdefault(word.lower(), []).append(word)
    lines = (line.partition(" ") for line in _cmudict().splitlines())
    return Lexicon.from_entries(
        (word, phones.split(), 1.0)
        for head, _, phones in lines
        for word in spellings.get(head.partition("(")[0], ())
    )


def letter_lexicon(words: Iterable[str], turkic: bool = False) -> Lexicon:
    """Return each word spelled out in lower case, without its apostrophes, hyphens and stops."""
    return Lexicon.from_entries(
        (word, list(lower(word, turkic).translate(_LETTERS) or word), 1.0) for word in set(words)
    )


def whole_word_lexicon(words: Iterable[str]) -> Lexicon:
    """Return each word as its own single unit."""
    return Lexicon.from_entries((word, [word], 1.0) for word in set(words))


def tag_lexicon(tags: Iterable[str]) -> Lexicon:
    """Return each tag as one of two units, since most tags are too rare to train their own."""
    return Lexicon.from_entries(
        (tag, ["[silence]" if _SILENCE_TAG.fullmatch(tag) else "[noise]"], 1.0) for tag in set(tags)
    )


def default_lexicon(words: Iterable[str]) -> Lexicon:
    """Return CMUdict's entries if it has most of the distinct words, and else their letters."""
    vocabulary = {word for word in words if not is_tag(word)}
    english = english_lexicon(vocabulary)
    is_english = len(english.words) >= _ENGLISH_SHARE * len(vocabulary)
    return english if is_english else letter_lexicon(vocabulary)


def _cmudict() -> str:
    """Return the copy that CMU ships with PocketSphinx, none of whose code is imported."""
    package = find_spec("pocketsphinx")
    if not (package and package.origin):
        raise InputError("CMUdict is missing. Run `pip install pocketsphinx`, or give a lexicon.")
    return (Path(package.origin).parent / "model/en-us/cmudict-en-us.dict").read_text("utf-8")
