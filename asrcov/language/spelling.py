"""Transcripts in a vocabulary's own letter case and punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from asrcov.base.text import canonical
from asrcov.language.ngram import END, START

_TAG = re.compile(r"<[^<>]+>|\[[^\[\]]+\]")
_SPOKEN_SIGNS = "#%&@"
_JOINERS = "'._\u00b7"  # Inside a word they belong to it, as in o'clock and a.m.


class Spelling:
    """Finds the words of a vocabulary in text that is cased or punctuated differently."""

    def __init__(self, vocabulary: Iterable[str]) -> None:
        words = sorted(set(vocabulary), reverse=True)  # Of "us" and "US", "Us" finds the first.
        spoken = [word for word in words if not _TAG.fullmatch(word)]
        self._upper = sum(map(str.isupper, spoken)) > sum(map(str.islower, spoken))
        self._folded: dict[str, str] = {}
        for word in words:
            self._folded.setdefault(word.casefold(), word)
        for word in words:
            if word.endswith("."):
                self._folded.setdefault(word.casefold()[:-1], word)
        self._has_apostrophes = any("'" in word for word in words)
        self._matches: dict[str, tuple[str, ...]] = {word: (word,) for word in words}
        self._matches |= dict.fromkeys((START, END), ())

    def match(self, words: Iterable[str]) -> tuple[str, ...]:
        """Respell a transcript. Unknown words stay, in the same style; bare punctuation goes."""
        matched: list[str] = []
        for word in words:
            if word not in self._matches:
                self._matches[word] = self._respell(canonical(word))
            matched += self._matches[word]
        return tuple(matched)

    def _respell(self, token: str) -> tuple[str, ...]:
        marks = "".join(filter(_is_punctuation, token))
        tag = _TAG.fullmatch(token.strip(marks.replace("[", "").replace("]", "")))
        bare = tag[0] if tag else token.strip(marks)
        forms = [token, bare] if tag else [token, token.strip(marks.replace("'", "")), bare]
        if not self._has_apostrophes:
            forms.append(bare.replace("'", ""))
        for form in forms:
            if (word := self._folded.get(form.casefold())) is not None:
                return self._matches.get(form, (word,))
        if not tag and len(parts := _parts(bare)) > 1:
            return self.match(parts)
        return (bare.upper() if self._upper else bare.lower(),) if bare else ()


@cache
def _is_punctuation(character: str) -> bool:
    is_mark = unicodedata.category(character)[0] == "P" or character in "`\u00b4"
    return is_mark and character not in _SPOKEN_SIGNS


def _parts(token: str) -> list[str]:
    """Split at hyphens, dashes, ellipses and the like, but not inside a number."""
    if token.isalnum():
        return [token]
    breaks = {mark for mark in token if _is_punctuation(mark) and mark not in _JOINERS}
    pattern = "|".join([r"\.{2,}", *map(re.escape, sorted(breaks))])
    return re.split(rf"(?<!\d)(?:{pattern})|(?:{pattern})(?!\d)", token)
