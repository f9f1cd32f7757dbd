"""Decision trees that tie a phone's states across contexts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Bools, Ints
from asrcov.base.compiled import kernel
from asrcov.base.invariants import Conditions, have_length, within
from asrcov.base.records import stored
from asrcov.hmm.topology import POSITIONS, SILENCE, Topology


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
