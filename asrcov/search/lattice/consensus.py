"""Minimum Bayes risk decoding, and word confidences.

Xu, Povey, Mangu and Zhu, "Minimum Bayes risk decoding and system combination based on a recursion
for edit distance" (2011).
"""

from typing import NamedTuple

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.search.lattice.lattice import Lattice, Weights
from asrcov.search.lattice.operations import determinize

_ROUNDS = 10
_BEAM = 7.0
_TIE = 1e-8  # Alignments this close are equal, so that rounding does not choose between them.
_PREFER_SLOTS = 1e-4  # An inserted word is counted in an empty slot rather than beside it.


class Hypothesis(NamedTuple):
    """Words, with their first frames, the frames after their last, and their probabilities."""

    words: Ints
    starts: Ints
    ends: Ints
    confidences: Floats


def hypothesis(lattice: Lattice, weights: Weights, *, minimum_risk: bool) -> Hypothesis:
    """Return the best path's words, or the W that minimises Σ P(W' | x) · edits(W, W')."""
    lattice = determinize(lattice, weights, _BEAM)
    costs = lattice.costs(weights)
    forward = lattice.sums(costs).forward
    shares = np.exp(forward[lattice.sources] - costs - forward[lattice.targets])
    vocabulary, words = np.unique(np.append(lattice.words, -1), return_inverse=True)  # 0 is none.
    arcs = lattice.best_path(weights)
    arcs = arcs[words[arcs] > 0]
    for _ in range(_ROUNDS):
        slots = np.zeros(2 * len(arcs) + 2, np.int64)  # Slot 0 is unused, and odd slots are empty.
        slots[2::2] = words[arcs]
        posteriors, likeliest = _slot_posteriors(
            lattice.sources, lattice.targets, words, shares, slots, len(forward), len(vocabulary)
        )
        winners = posteriors.argmax(axis=1) if minimum_risk else slots
        filled = np.flatnonzero(winners)
        confidences = np.minimum(posteriors[filled, winners[filled]], 1.0)
        if np.array_equal(winners, slots):
            break
        arcs = likeliest[filled, winners[filled]]
    starts = np.maximum.accumulate(lattice.times[lattice.sources[arcs]])
    ends = np.minimum(
        lattice.times[lattice.targets[arcs]], np.append(starts[1:], lattice.times[-1])[: len(arcs)]
    )
    return Hypothesis(vocabulary[words[arcs]], starts, np.maximum(ends, starts), confidences)


@kernel
def _slot_posteriors(
    sources: Ints, targets: Ints, words: Ints, shares: Floats, slots: Ints, nodes: int, kinds: int
) -> tuple[Floats, Ints]:
    """Return the probability of each word in each slot, and the arc that gives most of it."""
    size = len(slots)
    distances, through = np.zeros((nodes, size)), np.empty(size)
    for slot in range(1, size):
        distances[0, slot] = distances[0, slot - 1] + (slots[slot] != 0)
    moves = np.zeros((len(shares), size), np.int8)
    for arc in range(len(shares)):
        word, before = words[arc], distances[sources[arc]]
        insertion = 1 + _PREFER_SLOTS if word else 0.0
        through[0], moves[arc, 0] = before[0] + insertion, 1
        for slot in range(1, size):
            through[slot] = before[slot - 1] + (word != slots[slot])
            if before[slot] + insertion < through[slot] - _TIE:
                through[slot], moves[arc, slot] = before[slot] + insertion, 1
            if through[slot - 1] + (slots[slot] != 0) < through[slot] - _TIE:
                through[slot], moves[arc, slot] = through[slot - 1] + (slots[slot] != 0), 2
        for slot in range(size):
            distances[targets[arc], slot] += shares[arc] * through[slot]

    posteriors = np.zeros((size, kinds))
    most, likeliest = np.zeros(posteriors.shape), np.zeros(posteriors.shape, np.int64)
    masses = np.zeros((nodes, size))
    masses[nodes - 1, size - 1] = 1.0
    for arc in range(len(shares) - 1, -1, -1):
        word, mass = words[arc], 0.0
        for slot in range(size - 1, -1, -1):
            mass += shares[arc] * masses[targets[arc], slot]
            if moves[arc, slot] == 2:
                posteriors[slot, 0] += mass
                continue
            if moves[arc, slot] == 0:
                posteriors[slot, word] += mass
                if mass > most[slot, word]:
                    most[slot, word], likeliest[slot, word] = mass, arc
            masses[sources[arc], slot - 1 + moves[arc, slot]] += mass
            mass = 0.0
    mass = 0.0
    for slot in range(size - 1, 0, -1):
        mass += masses[0, slot]
        posteriors[slot, 0] += mass
    return posteriors, likeliest
