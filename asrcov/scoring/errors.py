"""The cheapest edit from a reference to a hypothesis, and its counts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from asrcov.base import InputError, Ints, Sums, stored
from asrcov.base.compiled import kernel

MAX_ALIGNMENT_CELLS = 2**30
"""The largest product of two transcripts' lengths: each cell takes a byte."""

_CORRECT, _SUBSTITUTION, _DELETION, _INSERTION = range(4)

WordPair = tuple[str | None, str | None]
"""A reference word and a hypothesis word. An insertion lacks the first, a deletion the second."""


@stored("error_counts")
@dataclass(frozen=True)
class ErrorCounts(Sums):
    """The reference words and the errors of one utterance or, added up, of many."""

    words: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """The word error rate in percent. A reference with no words counts as one word."""
        return 100 * self.errors / max(self.words, 1)

    def as_dict(self) -> dict[str, float]:
        return {"wer": self.wer, "errors": self.errors} | asdict(self)


def count_errors(
    reference: Sequence[str], hypothesis: Sequence[str], sclite: bool = False
) -> ErrorCounts:
    """Count the fewest edits or, with `sclite`, the cheapest at NIST's costs of 4, 3 and 3."""
    reference, hypothesis = words_of(reference), words_of(hypothesis)
    count = _edits(reference, hypothesis, sclite).count
    return ErrorCounts(len(reference), count(_SUBSTITUTION), count(_DELETION), count(_INSERTION))


def align_words(
    reference: Sequence[str], hypothesis: Sequence[str], sclite: bool = False
) -> tuple[WordPair, ...]:
    """Return the alignment whose errors `count_errors` counts."""
    reference, hypothesis = words_of(reference), words_of(hypothesis)
    said, heard = iter(reference), iter(hypothesis)
    return tuple(
        (None if edit == _INSERTION else next(said), None if edit == _DELETION else next(heard))
        for edit in _edits(reference, hypothesis, sclite)
    )


def words_of(text: Sequence[str]) -> Sequence[str]:
    """Split a string, which is also a sequence of strings: its letters."""
    return text.split() if isinstance(text, str) else text


def _edits(reference: Sequence[str], hypothesis: Sequence[str], sclite: bool) -> bytes:
    if len(reference) * len(hypothesis) > MAX_ALIGNMENT_CELLS:
        raise InputError(
            f"{len(reference):,} reference words and {len(hypothesis):,} hypothesis words are too "
            "many to align as one utterance. Split it into shorter ones."
        )
    ids = {word: index for index, word in enumerate(reference)}
    said = np.array([ids[word] for word in reference], np.int64)
    heard = np.array([ids.get(word, -1) for word in hypothesis], np.int64)
    return _cheapest_edits(said, heard, bool(sclite)).tobytes()


@kernel
def _cheapest_edits(said: Ints, heard: Ints, sclite: bool) -> Ints:
    """Return the edits in order. Ties break as in sclite or else jiwer, so that counts agree."""
    gap, swap = (3, 4) if sclite else (1, 1)
    rows, columns = len(said), len(heard)
    while not sclite and rows and columns and said[rows - 1] == heard[columns - 1]:
        rows, columns = rows - 1, columns - 1

    moves = np.empty((rows + 1, columns + 1), np.uint8)
    costs = np.empty(columns + 1, np.int64)
    for j in range(columns + 1):
        moves[0, j], costs[j] = _INSERTION, gap * j
    for i in range(1, rows + 1):
        corner = costs[0]
        moves[i, 0], costs[0] = _DELETION, gap * i
        for j in range(1, columns + 1):
            same = said[i - 1] == heard[j - 1]
            paired = corner if same else corner + swap
            deleted, inserted = costs[j] + gap, costs[j - 1] + gap
            best = min(paired, deleted, inserted)
            move = _CORRECT if same else _SUBSTITUTION
            if sclite:
                if best < paired:
                    move = _INSERTION if best == inserted else _DELETION
            elif best == deleted:
                move = _DELETION
            elif inserted == corner:
                move = _INSERTION
            corner = costs[j]
            moves[i, j], costs[j] = move, best

    edits = np.zeros(len(said) + len(heard), np.uint8)
    first = len(edits) - (len(said) - rows)
    while rows or columns:
        first -= 1
        edits[first] = moves[rows, columns]
        rows -= edits[first] != _INSERTION
        columns -= edits[first] != _DELETION
    return edits[first:]
