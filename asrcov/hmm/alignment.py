"""A state for every frame, with the ends of states, phones and words marked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Ints, offsets_of, owners_of
from asrcov.hmm.topology import SILENCE
from asrcov.hmm.tree import ContextTree

STAYS, ENDS_STATE, ENDS_PHONE, ENDS_WORD = range(4)
"""What happens after a frame. Each end implies those before it, and a pause ends as a word does."""

MARKS = 4
UNALIGNED = -1


@dataclass(frozen=True, eq=False)
class Alignment:
    """The path through one utterance, or through several end to end."""

    labels: Ints
    """`state * MARKS + mark` for each frame, or UNALIGNED, which reads as a word of state -1."""

    @classmethod
    def join(cls, parts: Sequence["Alignment"]) -> "Alignment":
        return cls(np.concatenate([np.zeros(0, np.int32)] + [part.labels for part in parts]))

    @classmethod
    def missing(cls, frames: int) -> "Alignment":
        return cls(np.full(frames, UNALIGNED, np.int32))

    @property
    def states(self) -> Ints:
        return self.labels >> 2

    @property
    def marks(self) -> Ints:
        return self.labels & (MARKS - 1)

    def spans(self, mark: int) -> Ints:
        """Return the frame offsets of the states, phones or words."""
        return np.concatenate([[0], np.flatnonzero(self.marks >= mark) + 1])

    def contexts(self, tree: ContextTree, utterances: Ints, width: int) -> Ints:
        """Return each frame's context, (frames, 1 + 2 * width), given the utterances' offsets."""
        spans = self.spans(ENDS_PHONE)
        ends = spans[1:] - 1
        phones = tree.phones[self.states[ends]]
        last = self.marks[ends] == ENDS_WORD
        columns = [np.roll(last, 1) + 2 * last]
        owners = owners_of(utterances)[ends]
        padded_phones, padded_owners = np.pad(phones, width), np.pad(owners + 1, width) - 1
        for shift in (*range(width), *range(width + 1, 2 * width + 1)):
            inside = padded_owners[shift : shift + len(ends)] == owners
            columns.append(np.where(inside, padded_phones[shift : shift + len(ends)], SILENCE))
        return np.repeat(np.stack(columns, axis=1), np.diff(spans), axis=0)

    def retied(self, old: ContextTree, new: ContextTree, utterances: Ints) -> "Alignment":
        """Return the same path in the states of another tree of the same topology."""
        contexts = self.contexts(old, utterances, new.width)
        states = new.states(old.arcs[self.states][:, None], contexts)[:, 0]
        labels = np.where(self.labels == UNALIGNED, UNALIGNED, states * MARKS + self.marks)
        return Alignment(labels.astype(np.int32))

    @classmethod
    def even(cls, tree: ContextTree, words: Sequence[Sequence[int]], frames: int) -> "Alignment":
        """Return the flat start: the words' states, between silences, sharing the frames evenly."""
        spelled = [[SILENCE], *words, [SILENCE]]
        chains = tree.topology.chains[[phone for word in spelled for phone in word]]
        phone_ends = offsets_of((chains >= 0).sum(axis=1))
        marks = np.full(phone_ends[-1], ENDS_STATE)
        marks[phone_ends[1:] - 1] = ENDS_PHONE
        marks[phone_ends[np.cumsum([len(word) for word in spelled])] - 1] = ENDS_WORD
        if frames < len(marks):
            return cls.missing(frames)
        places = np.arange(frames) * len(marks) // frames
        leaves = np.diff(places, append=len(marks)) > 0
        return cls((chains[chains >= 0][places] * MARKS + marks[places] * leaves).astype(np.int32))
