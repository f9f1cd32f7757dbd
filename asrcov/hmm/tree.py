"""The units of a system, the HMM of each, and the trees that tie their states across contexts."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base import Bools, Conditions, Ints, have_length, offsets_of, owners_of, stored, within
from asrcov.base.compiled import kernel
from asrcov.base.invariants import MOST_REPEATS

# The units of a system and the left-to-right HMM of each.

SILENCE, SHORT_PAUSE = 0, 1
"""Every topology's first two phones. Silence is also the context beyond an utterance's ends."""

POSITIONS = 4
"""A phone's position in its word is `is_first + 2 * is_last`."""

_SILENCE_STATES = 3


@stored("topology")
@dataclass(frozen=True)
class Topology:
    """Phones, or whole words, each a chain of HMM states.

    An *arc* is one place in one phone's chain. The short pause has no arc of its own: it is the
    middle state of silence.
    """

    phones: tuple[str, ...]
    length: int = 3
    """The states of each phone but silence."""
    skip: float = 0.0
    """The probability of jumping over a state that is neither first nor last."""
    short_pause: bool = False

    @classmethod
    def of(
        cls, phones: Iterable[str], length: int = 3, skip: float = 0.0, short_pause: bool = False
    ) -> "Topology":
        """Return a topology for these phones, with silence and the short pause added."""
        return cls(("<sil>", "<sp>", *sorted(set(phones))), length, skip, short_pause)

    @cached_property
    def index(self) -> dict[str, int]:
        return {phone: number for number, phone in enumerate(self.phones)}

    @cached_property
    def _offsets(self) -> Ints:
        return offsets_of([_SILENCE_STATES, 0] + [self.length] * (len(self.phones) - 2))

    @cached_property
    def arc_phones(self) -> Ints:
        """The phone of each arc."""
        return owners_of(self._offsets)

    @cached_property
    def chains(self) -> Ints:
        """Each phone's arcs, (phones, longest chain), padded with -1."""
        table = self._offsets[:-1, None] + np.arange(max(self.length, _SILENCE_STATES))
        table[table >= self._offsets[1:, None]] = -1
        table[SHORT_PAUSE, 0] = table[SILENCE, _SILENCE_STATES // 2]
        return table

    @cached_property
    def first_arcs(self) -> Bools:
        """Whether each arc starts its phone."""
        return np.diff(self.arc_phones, prepend=-1).astype(bool)

    def invariants(self) -> Conditions:
        yield len(self.phones) > 2 and 0 < self.length < MOST_REPEATS
        yield 0 <= self.skip < 1


# Decision trees that tie a phone's states across contexts.


@stored("context_tree")
@dataclass(frozen=True, eq=False)
class ContextTree:
    """One binary tree per arc, whose leaves are the tied states.

    A *context* is a row of 1 + 2 * width slots: the phone's position in its word, the phones
    before it and the phones after it, in the order of time. Node `a` is the root for arc `a`.
    """

    topology: Topology
    width: int
    slots: Ints
    """The slot that each node asks about, or -1 at a leaf."""
    questions: Bools
    """(nodes, values): the values that lead to a node's second child."""
    children: Ints
    """A node's first child, which the second follows; at a leaf, its state."""
    arcs: Ints
    """The arc of each state."""

    @classmethod
    def context_free(cls, topology: Topology) -> "ContextTree":
        """Return the tree with one state for each arc."""
        arcs = np.arange(len(topology.arc_phones))
        return cls(topology, 0, np.full(len(arcs), -1), np.zeros((len(arcs), 1), bool), arcs, arcs)

    def __len__(self) -> int:
        return len(self.arcs)

    @cached_property
    def phones(self) -> Ints:
        """The phone of each state."""
        return self.topology.arc_phones[self.arcs]

    @cached_property
    def silent(self) -> Bools:
        """Whether each state belongs to silence."""
        return np.equal(self.phones, SILENCE)

    def states(self, arcs: Ints, contexts: Ints) -> Ints:
        """Return the states, (rows, places), of each row's arcs in its context; -1 stays -1."""
        arcs, contexts = (np.ascontiguousarray(array, np.int64) for array in (arcs, contexts))
        return _descend(self.slots, self.questions, self.children, arcs, contexts)

    def invariants(self) -> Conditions:
        nodes, arcs, asking = len(self.slots), len(self.topology.arc_phones), self.slots >= 0
        yield have_length(nodes, self.slots, self.children) and nodes >= arcs
        yield self.arcs.ndim == 1 and within(self.arcs, 0, arcs)
        yield (np.diff(self.arcs) >= 0).all()
        yield 0 <= self.width < 10 and within(self.slots, -1, 1 + 2 * self.width)
        yield within(self.children[~asking], 0, len(self))
        yield within(self.children[asking], 0, nodes - 1)
        yield (self.children[asking] > np.flatnonzero(asking)).all()
        yield self.questions.ndim == 2 and len(self.questions) == nodes
        values = max(len(self.topology.phones), POSITIONS)
        yield not asking.any() or self.questions.shape[1] >= values


@kernel
def _descend(slots: Ints, questions: Bools, children: Ints, arcs: Ints, contexts: Ints) -> Ints:
    states = np.full(arcs.shape, -1, np.int32)
    for row in range(arcs.shape[0]):
        for place in range(arcs.shape[1]):
            node = arcs[row, place]
            if node >= 0:
                while slots[node] >= 0:
                    node = children[node] + questions[node, contexts[row, slots[node]]]
                states[row, place] = children[node]
    return states
