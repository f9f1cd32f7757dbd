"""The graph that search walks: one node for each HMM state in each place it can occur."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base import Bools, Conditions, Floats, Ints, have_length, offsets_of, stored, within
from asrcov.base.compiled import kernel
from asrcov.base.invariants import LARGEST_COST, MOST_REPEATS
from asrcov.hmm import MARKS
from asrcov.hmm.model import ENDS_STATE
from asrcov.search.graph.transducer import FINAL, LABEL, NONE, START, TARGET, WORD, Transducer

FIRST, MIDDLE, LAST = 2, 3, 4
"""Columns of `Graph.nodes`, after LABEL and WORD."""

NODE, COST = 0, 2
"""Columns of `Graph.steps`, on either side of the state."""

_INLINED_ARCS = 4
_SMALL_GRAPH_NODES = 50_000


@stored("graph")
@dataclass(frozen=True, eq=False)
class Graph:
    """Paths run from node START to node FINAL.

    An emitting node has the label `state * MARKS + mark` and an implied self-loop. A null node
    takes no frame. Its label is minus its height, the longest chain of null nodes that starts at
    it, so that taking null nodes from the highest down visits each after all that lead to it.
    """

    nodes: Ints
    """(nodes, 5): the label, the word put out on leaving, and the node's arcs: FIRST:MIDDLE to null
    nodes and MIDDLE:LAST to emitting ones. Nodes with the same successors share their arcs."""
    targets: Ints
    costs: Floats

    @classmethod
    def of(cls, transducer: Transducer, skippable: Bools, skip: float) -> "Graph":
        """Return the graph whose nodes are the transducer's arcs, with jumps over some states."""
        return cls(*_to_nodes(*transducer, skippable, skip))

    @cached_property
    def steps(self) -> Ints:
        """(arcs, 3): the target, its state or minus its height, and the cost's bits, together."""
        labels = self.nodes[self.targets, LABEL]
        states = np.where(labels < 0, labels, labels // MARKS)
        return np.stack([self.targets, states, self.costs.view(np.int32)], axis=1)

    @property
    def small(self) -> bool:
        """Whether wide beams cost little here."""
        return len(self.nodes) < _SMALL_GRAPH_NODES

    @cached_property
    def height(self) -> int:
        return -int(self.nodes[:, LABEL].min())

    @cached_property
    def states(self) -> Ints:
        """The tied states that occur, in order."""
        labels = self.nodes[:, LABEL]
        return np.flatnonzero(np.bincount(labels[labels >= 0] // MARKS))

    def invariants(self) -> Conditions:
        nodes, targets, costs = self.nodes, self.targets, self.costs
        yield nodes.dtype == targets.dtype == np.int32 and costs.dtype == np.float32
        yield nodes.shape[1:] == (LAST + 1,) and len(nodes) > 2
        yield have_length(len(targets), targets, costs)
        yield within(targets, 0, len(nodes)) and within(costs, -LARGEST_COST, LARGEST_COST)
        yield within(nodes[:, FIRST:], 0, len(targets) + 1)
        labels, first, middle, last = (nodes[:, c].copy() for c in (LABEL, FIRST, MIDDLE, LAST))
        yield (first <= middle).all() and (middle <= last).all() and labels.min() > -MOST_REPEATS
        yield labels[START] < 0 and labels[FINAL] < 0
        emitting = offsets_of(labels[targets] >= 0)
        yield (emitting[first] == emitting[middle]).all()
        yield (emitting[last] - emitting[middle] == last - middle).all()

    def can_start(self, beam: float) -> bool:
        """Return whether a path takes the first frame. After that, a self-loop always survives."""
        reached = {START: 0.0}
        for level in range(-self.height, 0):
            for node, cost in list(reached.items()):
                arcs = slice(*self.nodes[node, FIRST:LAST])
                for target, step in zip(self.targets[arcs], self.costs[arcs], strict=True):
                    if self.nodes[target, LABEL] == level and cost + step < beam:
                        reached[target] = min(reached.get(target, np.inf), cost + step)
        return any(self.nodes[node, MIDDLE] < self.nodes[node, LAST] for node in reached)


@kernel
def _to_nodes(
    offsets: Ints, arcs: Ints, costs: Floats, skippable: Bools, skip: float
) -> tuple[Ints, Ints, Floats]:
    states = len(offsets) - 1
    entering = np.zeros(states, np.int32)
    for arc in range(len(arcs)):
        entering[arcs[arc, TARGET]] += 1

    # Arcs with the same label, word and target are one node. Those of a target form a linked list.
    nodes, count = np.empty((len(arcs) + 2, 5), np.int32), 2
    newest, older = np.full(states, NONE, np.int32), np.full(len(nodes), NONE, np.int32)
    for end in (START, FINAL):
        nodes[end, LABEL], nodes[end, WORD], newest[end] = NONE, NONE, end
    spans = np.zeros((states, 3), np.int32)
    spans[FINAL, 1] = spans[FINAL, 2] = 1  # The first arc leads from a last phone to the end.
    steps, emitting = [(np.int32(FINAL), np.float32(0))], [(np.int32(0), np.float32(0))]
    pending, choices = [START], [(0, 0.0, False)]
    choices.clear()
    while pending:  # Depth first, so that a word's states lie together in memory.
        state = pending.pop()
        spans[state, 0] = len(steps)
        emitting.clear()
        for arc in range(offsets[state], offsets[state + 1]):
            choices.append((arc, 0.0, skip > 0))
        while choices:
            arc, cost, may_skip = choices.pop()
            label, word, target = arcs[arc, LABEL], arcs[arc, WORD], arcs[arc, TARGET]
            first, last = offsets[target], offsets[target + 1]
            cost += costs[arc]
            cheap = entering[target] == 1 or last - first <= _INLINED_ARCS
            if label == NONE and word == NONE and target != FINAL and cheap:
                for onward in range(first, last):
                    choices.append((onward, cost, may_skip))
                continue
            if may_skip and label % MARKS == ENDS_STATE and skippable[label // MARKS]:
                for onward in range(first, last):
                    choices.append((onward, cost - np.log(skip), False))
                cost -= np.log(1 - skip)
            node = newest[target]
            if node == NONE:
                pending.append(target)
            while node != NONE and (nodes[node, LABEL] != label or nodes[node, WORD] != word):
                node = older[node]
            if node == NONE:
                node, count = count, count + 1
                nodes[node, LABEL], nodes[node, WORD] = label, word
                older[node], newest[target] = newest[target], node
            (steps if label == NONE else emitting).append((np.int32(node), np.float32(cost)))
        spans[state, 1] = len(steps)
        for step in emitting:
            steps.append(step)
        spans[state, 2] = len(steps)

    for state in range(states):
        node = newest[state]
        while node != NONE:
            for column in range(3):
                nodes[node, FIRST + column] = spans[state, column]
            node = older[node]
    nodes[FINAL, MIDDLE] = nodes[FINAL, LAST] = 0
    targets, weights = np.empty(len(steps), np.int32), np.empty(len(steps), np.float32)
    for arc in range(len(steps)):
        targets[arc], weights[arc] = steps[arc]
    _set_heights(nodes[:count], targets)
    return nodes[:count].copy(), targets, weights


@kernel
def _set_heights(nodes: Ints, targets: Ints) -> None:
    changed = True
    while changed:
        changed = False
        for node in range(len(nodes)):
            if nodes[node, LABEL] < 0:
                for arc in range(nodes[node, FIRST], nodes[node, MIDDLE]):
                    if nodes[targets[arc], LABEL] <= nodes[node, LABEL]:
                        nodes[node, LABEL], changed = nodes[targets[arc], LABEL] - 1, True
