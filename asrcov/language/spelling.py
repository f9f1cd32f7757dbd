"""Transcripts in a vocabulary's own letter case, punctuation and division into words."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

from asrcov.base.normalization import (
    TAG,
    characters,
    in_unspaced_script,
    is_punctuation,
    is_tag,
    is_turkic,
    lower,
    normalize,
    tag_in,
    upper,
    without_joiners,
)
from asrcov.language.ngram import END, START

_INNER_MARKS = "'._\u00b7\u05f4"  # Inside a word they belong to it, as in o'clock and a.m.
_OPTIONAL_MARKS = re.compile("(?<=[α-ω\u0308])\u0301|[\u0591-\u05bd\u05c1\u05c2\u064b-\u0652]")
"""Greek accents, which capitals lack, and the vowel points of Hebrew and Arabic."""

_MOST_CLITICS = 4
_MANY_POSSESSIVES = 100


class Spelling:
    """Finds the words of a vocabulary in text that is written differently.

    With `turkic`, I is the capital of ı whatever the vocabulary suggests. With `unspaced`, Chinese
    and the like are divided into the vocabulary's words, or else into characters. In `prose`,
    braces and the brackets within a token are punctuation, and mark no noise.
    """

    def __init__(
        self,
        vocabulary: Iterable[str],
        *,
        turkic: bool = False,
        unspaced: bool = False,
        prose: bool = False,
    ) -> None:
        words = sorted(set(vocabulary), reverse=True)  # Of "us" and "US", "Us" finds the first.
        spoken = [word for word in words if not is_tag(word)]
        self._upper = sum(map(str.isupper, spoken)) > sum(map(str.islower, spoken))
        self._turkic, self._unspaced = turkic or is_turkic(spoken), unspaced
        self._words, self._prose = words, prose
        self._has_apostrophes = any("'" in word for word in words)
        # An English lexicon lists its contractions whole, so one that it lacks is unknown.
        self._has_clitics = sum(word.endswith(("'s", "'S")) for word in words) < _MANY_POSSESSIVES
        self._matches: dict[str, tuple[str, ...]] = {word: (word,) for word in words}
        self._matches |= dict.fromkeys((START, END), ())

    def match(self, words: Iterable[str]) -> tuple[str, ...]:
        """Respell a transcript. Unknown words stay, in the same style; bare punctuation goes."""
        matched: list[str] = []
        for word in words:
            if word not in self._matches:
                tokens = normalize(word).split()
                self._matches[word] = (
                    self._respell(word) if tokens == [word] else self.match(tokens)
                )
            matched += self._matches[word]
        return tuple(matched)

    def _respell(self, token: str) -> tuple[str, ...]:
        tag, marks = tag_in(token), "".join(filter(is_punctuation, token))
        if self._prose and tag and tag[0] == "{":
            tag = None
        bare = tag or token.strip(marks)
        forms = [token, bare] if tag else [token, token.strip(marks.replace("'", "")), bare]
        if not self._has_apostrophes:
            forms.append(bare.replace("'", ""))
        for form in forms:
            if (word := self._find(form)) is not None:
                return self._matches.get(form, (word,))
        if tag:
            cased = tag.upper() if self._upper or tag[0] == "!" else tag.lower()
            return () if tag.lower() in (START, END) else (cased,)
        around_tags = [token] if self._prose else re.split(f"({TAG.pattern})", token)
        for parts in (around_tags, self._clitics(bare), _parts(bare)):
            if len(parts) > 1:
                return tuple(word for part in parts for word in self.match([part]))
        if self._unspaced and len(parts := self._segments(bare)) > 1:
            return tuple(word for part in parts for word in self.match([part]))
        return ((upper if self._upper else lower)(bare, self._turkic),) if bare else ()

    def _find(self, form: str) -> str | None:
        """Return the vocabulary's word that differs least from a form."""
        if not self._words:
            return None
        key = self._key(form)
        if (word := self._index.get(key)) is not None:
            return word
        # Foreign words in Turkish text have an I for i.
        folded = _fold(key), self._key(form.replace("I", "i"))
        if found := [self._index[other] for other in folded if other in self._index]:
            return found[0]
        word = self._index.get(plain := _unmarked(folded[0]))
        return word if word and _fold(self._key(word)) == plain else None

    def _key(self, word: str) -> str:
        key = lower(without_joiners(normalize(word)), self._turkic and not is_tag(word))
        return key if self._turkic else key.replace("ı", "i")

    @cached_property
    def _index(self) -> dict[str, str]:
        """The words by their keys, and by looser keys where those are free: Masse is not Maße."""
        keys = [(self._key(word), word) for word in self._words]
        keys += [(_fold(key), word) for key, word in keys if not key.isascii()]
        keys += [(_unmarked(key), word) for key, word in keys if not key.isascii()]
        keys += [(key[:-1], word) for key, word in keys if key.endswith(".")]
        return dict(reversed(keys))

    def _clitics(self, token: str) -> list[str]:
        """Split j'ai or porta'm where the vocabulary has j' or 'm."""
        head, _, tail = token.partition("'")
        if not (self._has_clitics and 0 < token.count("'") <= _MOST_CLITICS):
            return [token]
        if self._find(head + "'"):
            return [head + "'", tail]
        stem, _, ending = token.rpartition("'")
        if self._find("'" + ending):
            return [stem, "'" + ending]
        elided = unicodedata.normalize("NFD", tail.lower())[:1] in tuple("aeiouyhœ")
        if elided and not self._has_apostrophes and self._find(head) and self._find(tail):
            return [head, tail]
        return [token]

    def _segments(self, token: str) -> list[str]:
        """Divide text without spaces, taking each time the longest word that is known."""
        if not in_unspaced_script(token):
            return [token]
        pieces = characters(token)
        if not self._prefixes:
            return pieces
        words, start = [], 0
        while start < len(pieces):
            end, key = start + 1, ""
            for last in range(start, len(pieces)):
                if (key := key + pieces[last].lower()) not in self._prefixes:
                    break
                end = last + 1 if key in self._index else end
            words.append("".join(pieces[start:end]))
            start = end
        return words

    @cached_property
    def _prefixes(self) -> set[str]:
        keys = filter(in_unspaced_script, self._index)
        return {key[:end] for key in keys for end in range(1, len(key) + 1)}


def _fold(key: str) -> str:
    """Return a key with ß as ss, and ς as σ."""
    return unicodedata.normalize("NFC", key.casefold())


def _unmarked(key: str) -> str:
    return unicodedata.normalize("NFC", _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFD", key)))


def _parts(token: str) -> list[str]:
    """Split at hyphens, dashes, ellipses and the like, but not inside a number."""
    if token.isalnum():
        return [token]
    breaks = {mark for mark in token if is_punctuation(mark) and mark not in _INNER_MARKS}
    pattern = "|".join([r"\.{2,}", *map(re.escape, sorted(breaks))])
    return re.split(rf"(?<!\d)(?:{pattern})|(?:{pattern})(?!\d)", token)
