"""The compiled part of the ARPA reader, which takes plain lines and stops at any other."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from asrcov.base import Array, Floats, Ints, offsets_of
from asrcov.base.compiled import bare_kernel
from asrcov.language.ngram import LN_10, NEVER

MOST_LOG_PROBABILITY, MOST_LOG_BACKOFF = 1e-3, 100

_TAB, _LF, _SPACE, _MINUS, _POINT, _ZERO, _NINE, _E = b"\t\n -.09e"
_POWERS = 10.0 ** np.arange(41)


class Section(NamedTuple):
    """N-grams of one order, as the file has them. Logarithms are natural."""

    lines: Ints
    labels: Ints
    """(order, n-grams)"""
    log_probabilities: Floats
    log_backoffs: Floats

    @classmethod
    def empty(cls, order: int, count: int) -> "Section":
        weights = np.zeros(count, np.float32), np.zeros(count, np.float32)
        return cls(np.zeros(count, np.uint32), np.zeros((order, count), np.int32), *weights)


class WordTable(NamedTuple):
    """A hash table from the bytes of a word to its index."""

    text: Array
    """The words, each followed by a space."""
    slots: Ints
    """(a power of two, 2) Where a word starts in the text and its index, or else -1."""

    @classmethod
    def of(cls, ids: Mapping[str, int]) -> "WordTable":
        words = [f"{word} ".encode() for word in ids]
        slots = np.full((2 << len(ids).bit_length(), 2), -1, np.int64)
        table = cls(np.frombuffer(b"".join(words), np.uint8), slots)
        _insert(table, offsets_of([len(word) for word in words]), np.array([*ids.values()]))
        return table


@bare_kernel
def _hashed(text: Array, place: int) -> tuple[int, int]:
    """Return a word's FNV-1a hash, and where the word ends."""
    code = 0x811C9DC5
    while text[place] != _SPACE and text[place] != _TAB and text[place] != _LF:
        code = ((code ^ text[place]) * 0x01000193) & 0xFFFFFFFF
        place += 1
    return code ^ (code >> 15), place


@bare_kernel
def _insert(table: WordTable, starts: Ints, ids: Ints) -> None:
    mask = len(table.slots) - 1
    for word in range(len(ids)):
        slot = _hashed(table.text, starts[word])[0] & mask
        while table.slots[slot, 0] >= 0:
            slot = (slot + 1) & mask
        table.slots[slot, 0], table.slots[slot, 1] = starts[word], ids[word]


@bare_kernel
def _skipped(text: Array, place: int) -> int:
    while text[place] == _SPACE or text[place] == _TAB:
        place += 1
    return place


@bare_kernel
def _word(text: Array, place: int, table: WordTable) -> tuple[int, int]:
    """Return a word's index or -1, and where the next field starts."""
    code, end = _hashed(text, place)
    mask = len(table.slots) - 1
    while table.slots[code & mask, 0] >= 0:
        start, same = table.slots[code & mask, 0], 0
        while place + same < end and table.text[start + same] == text[place + same]:
            same += 1
        if place + same == end and table.text[start + same] == _SPACE:
            return table.slots[code & mask, 1], _skipped(text, end)
        code += 1
    return -1, end


@bare_kernel
def _digits(text: Array, place: int, value: float) -> tuple[float, int]:
    while _ZERO <= text[place] <= _NINE:
        value = 10 * value + (text[place] - _ZERO)
        place += 1
    return value, place


@bare_kernel
def _number(text: Array, place: int) -> tuple[float, int]:
    """Return a decimal number, or infinity for anything else, and where the next field starts."""
    negative = text[place] == _MINUS
    value, end = _digits(text, place + negative, 0.0)
    valid, decimals = end > place + negative, 0.0
    if text[end] == _POINT:
        value, after = _digits(text, end + 1, value)
        decimals, end = after - end - 1, after
    if text[end] == _E and text[end + 1] == _MINUS:
        exponent, after = _digits(text, end + 2, 0.0)
        valid &= after > end + 2
        decimals, end = decimals + exponent, after
    after = _skipped(text, end)
    if not valid or decimals >= len(_POWERS) or (after == end and text[end] != _LF):
        return np.inf, after
    return (-value if negative else value) / _POWERS[int(decimals)], after


@bare_kernel
def scan(
    text: Array, start: int, line: int, table: WordTable, section: Section, row: int
) -> tuple[int, int]:
    """Fill a section from a row on, out of lines that end in LF. Return the next start and row."""
    while start < len(text) and row < len(section.lines):
        probability, place = _number(text, _skipped(text, start))
        for position in range(len(section.labels)):
            label, place = _word(text, place, table)
            if label < 0:
                return start, row
            section.labels[position, row] = label
        backoff = 0.0
        if text[place] != _LF:
            backoff, place = _number(text, place)
        if text[place] != _LF or probability > MOST_LOG_PROBABILITY or backoff > MOST_LOG_BACKOFF:
            break
        section.lines[row] = line
        section.log_probabilities[row] = max(min(probability, 0.0) * LN_10, NEVER)
        section.log_backoffs[row] = max(backoff * LN_10, NEVER)
        start, line, row = place + 1, line + 1, row + 1
    return start, row
