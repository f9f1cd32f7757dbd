"""The acoustic model, and alignments in its states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from asrcov.base import (
    Bools,
    Conditions,
    Floats,
    Ints,
    have_length,
    offsets_of,
    owners_of,
    stored,
    within,
)
from asrcov.gaussians import Mixtures
from asrcov.hmm.tree import SILENCE, ContextTree

# A state for every frame, with the ends of states, phones and words marked.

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
    def even(cls, tree: ContextTree, words: Sequence[Sequence[int]], loud: Bools) -> "Alignment":
        """Return the flat start: the words' states share the loud frames evenly.

        The quiet frames at each end are silence, and those in between are left out. Otherwise the
        phones beside a pause learn to model it, and never give it back.
        """
        pronunciations = [[SILENCE], *words, [SILENCE]]
        chains = tree.topology.chains[[phone for word in pronunciations for phone in word]]
        phone_ends = offsets_of((chains >= 0).sum(axis=1))
        marks = np.full(phone_ends[-1], ENDS_STATE)
        marks[phone_ends[1:] - 1] = ENDS_PHONE
        marks[phone_ends[np.cumsum([len(word) for word in pronunciations])] - 1] = ENDS_WORD
        labels, edge = cls.missing(len(loud)).labels, phone_ends[1]
        speech = np.flatnonzero(loud)
        if len(speech) and words:
            before, after = np.arange(speech[0]), np.arange(speech[-1] + 1, len(loud))
            bounds = (0, edge, len(marks) - edge, len(marks))
            for frames, (first, last) in zip(
                (before, speech, after), pairwise(bounds), strict=True
            ):
                places = first + np.arange(len(frames)) * (last - first) // max(len(frames), 1)
                leaves = np.diff(places, append=last) > 0
                labels[frames] = chains[chains >= 0][places] * MARKS + marks[places] * leaves
        return cls(labels)


# The acoustic model.

# How long each state lasts.

_FLOOR = 0.01


@stored("transitions")
@dataclass(frozen=True, eq=False)
class Transitions:
    """Each state's probability of lasting another frame. Where it goes next is in the graph."""

    stay: Floats

    @classmethod
    def estimate(cls, frames: Floats, visits: Floats) -> "Transitions":
        """Return the ML estimate, stay = 1 − visits / frames, from (states,) counts."""
        leave = np.divide(visits, frames, out=np.full(len(frames), 0.25), where=frames > 0)
        return cls(np.clip(1 - leave, _FLOOR, 1 - _FLOOR))

    @cached_property
    def costs(self) -> Floats:
        """(states, 2): the cost of staying, and of leaving, which search charges on entry."""
        return -np.log(np.stack([self.stay, 1 - self.stay], axis=1)).astype(np.float32)

    def invariants(self) -> Conditions:
        yield within(self.stay, 1e-30, 1)


@stored("acoustic_model")
@dataclass(frozen=True, eq=False)
class AcousticModel:
    """Tied states, each with a duration and a mixture of Gaussians."""

    tree: ContextTree
    transitions: Transitions
    mixtures: Mixtures

    def with_mixtures(self, mixtures: Mixtures) -> "AcousticModel":
        return replace(self, mixtures=mixtures)

    def invariants(self) -> Conditions:
        yield have_length(len(self.tree), self.transitions.stay, self.mixtures.layout.phones)
