"""Word lattices, and the best path and the posteriors in one."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from asrcov.base import Bools, Conditions, Floats, Ints, offsets_of, stored
from asrcov.base.compiled import kernel
from asrcov.base.invariants import LARGEST_COST
from asrcov.gaussians import TILE_FRAMES
from asrcov.hmm import MARKS, Alignment, Transitions
from asrcov.hmm.model import STAYS

Sequences = list[tuple[tuple[int, ...], float]]
"""Of words, each with its cost."""


@stored("weights")
@dataclass(frozen=True)
class Weights:
    """How a path's costs are combined: graph + penalty * words + acoustic / lm_weight."""

    lm_weight: float = 1.0
    insertion_penalty: float = 0.0

    def invariants(self) -> Conditions:
        yield 1e-3 <= self.lm_weight < 1e6 and abs(self.insertion_penalty) < LARGEST_COST


@stored("lattice")
@dataclass(frozen=True, eq=False)
class Lattice:
    """Paths from the first node to the last. Each arc is a word, or a pause if its word is -1.

    An arc leads to a later node, and arcs are sorted by target.
    """

    times: Ints
    """The frames before each node."""
    sources: Ints
    targets: Ints
    words: Ints
    graph_costs: Floats
    """Of the language model, pronunciations and pauses."""
    acoustic_costs: Floats
    """Of the Gaussians and transitions."""
    labels: Ints
    """The arcs' alignments, one after another."""
    complete: bool = True

    @classmethod
    def join(cls, parts: Sequence["Lattice"]) -> "Lattice":
        """Return the lattices end to end, the last node of each being the first of the next."""
        parts = [_EMPTY, *parts]
        nodes = offsets_of([len(part.times) - 1 for part in parts])
        frames = offsets_of([part.times[-1] for part in parts])
        shifted = list(zip(parts, nodes, frames, strict=False))
        return cls(
            np.concatenate([[0]] + [part.times[1:] + frame for part, _, frame in shifted]),
            np.concatenate([part.sources + node for part, node, _ in shifted]).astype(np.int32),
            np.concatenate([part.targets + node for part, node, _ in shifted]).astype(np.int32),
            np.concatenate([part.words for part in parts]),
            np.concatenate([part.graph_costs for part in parts]),
            np.concatenate([part.acoustic_costs for part in parts]),
            np.concatenate([part.labels for part in parts]),
        )

    @cached_property
    def label_offsets(self) -> Ints:
        return offsets_of(self.times[self.targets] - self.times[self.sources])

    def sum_by_arc(self, values: Floats | Ints, indices: Ints) -> Floats:
        """Return each arc's sum of `values[indices[label]]` over its labels."""
        return gather(self.label_offsets, indices, values.astype(np.float32))

    def sum_by_pair(self, weights: Floats, indices: Ints, pairs: int) -> Floats:
        """Return the total weight of the arcs through each of the `pairs`."""
        return scatter(self.label_offsets, indices, weights, pairs)

    def costs(self, weights: Weights) -> Floats:
        penalties = weights.insertion_penalty * (self.words >= 0)
        return np.asarray(self.graph_costs + penalties + self.acoustic_costs / weights.lm_weight)

    def best_path(self, weights: Weights) -> Ints:
        """Return the arcs of the cheapest path."""
        return best_path(self.sources, self.targets, self.costs(weights), len(self.times))

    def best_sequences(
        self, weights: Weights, count: int, silent: Container[int], before: Sequences
    ) -> Sequences:
        """Return the `count` cheapest distinct sequences of words that continue those `before`."""
        best = {0: before}
        columns = self.targets, self.sources, self.words, self.costs(weights)
        arcs = zip(*(column.tolist() for column in columns), strict=True)
        for target, arriving in groupby(arcs, lambda arc: arc[0]):
            costs: dict[tuple[int, ...], float] = {}
            for _, source, word, cost in arriving:
                for words, earlier in best.get(source, ()):
                    longer = words if word in silent else (*words, word)
                    costs[longer] = min(costs.get(longer, np.inf), earlier + cost)
            best[target] = sorted(costs.items(), key=lambda item: item[1])[:count]
        return best[len(self.times) - 1]

    def alignment(self, arcs: Ints) -> Alignment:
        """Return the frames' states along a path."""
        return Alignment(self.labels[self.label_indices(arcs)])

    def label_indices(self, arcs: Ints) -> Ints:
        """Return where the labels of these arcs are, one arc after another."""
        lengths = np.diff(self.label_offsets)[arcs]
        shifts = self.label_offsets[arcs] - offsets_of(lengths)[:-1]
        return np.arange(lengths.sum()) + np.repeat(shifts, lengths)

    def sums(self, costs: Floats, values: Floats | None = None) -> "PathSums":
        """Return sums over all paths, and the expectations of a value that adds along them.

        An arc's posterior is α(source) exp(−cost) β(target) / α(last). The expectations are as in
        MPE's forward-backward (Povey 2003). `costs` and `values` are (arcs,).
        """
        values = np.zeros(len(costs)) if values is None else values
        return PathSums(*path_sums(self.sources, self.targets, costs, values, len(self.times)))

    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """Return the distinct frames and states that occur together, and each label's pair."""
        return pairs(self.times, self.sources, self.label_offsets, self.labels)

    def shortlist(self, states: int, margin: int) -> Bools:
        """(tiles of frames, states) Those that a path visits in a tile, or so many frames away."""
        frames, visited, _ = self.pairs()
        listed = np.zeros((-(-self.times[-1] // TILE_FRAMES), states), bool)
        for shift in (-margin, 0, margin):
            listed[np.clip(frames + shift, 0, self.times[-1] - 1) // TILE_FRAMES, visited] = True
        return listed

    def transition_costs(self, transitions: Transitions) -> Floats:
        """Return the part of each arc's acoustic cost that its transitions make."""
        by_label = transitions.costs[:, (np.arange(MARKS) != STAYS).astype(int)]
        return self.sum_by_arc(by_label.ravel(), self.labels)

    def rescored(
        self, transitions: Transitions, score: Callable[[Ints, Ints], Floats]
    ) -> "Lattice":
        """Return the same paths under other log-likelihoods, `score(frames, states)`."""
        frames, states, indices = self.pairs()
        emissions = self.sum_by_arc(score(frames, states), indices)
        return replace(self, acoustic_costs=self.transition_costs(transitions) - emissions)


_NONE = np.zeros(0, np.int32)
_EMPTY = Lattice(np.zeros(1, np.int64), _NONE, _NONE, _NONE, np.zeros(0), np.zeros(0), _NONE)


@dataclass(frozen=True, eq=False)
class PathSums:
    """The forward-backward algorithm's results on a lattice."""

    forward: Floats
    """The log of the summed probability of the paths to each node."""
    posteriors: Floats
    """The probability of each arc."""
    expected: Floats
    """The expected value of the paths to each node."""
    advantages: Floats
    """The expected value of the paths through each arc, less that of all paths."""


# The inner loops over a lattice's arcs.


@kernel
def best_path(sources: Ints, targets: Ints, costs: Floats, nodes: int) -> Ints:
    best, arrivals = np.full(nodes, np.inf), np.zeros(nodes, np.int64)
    best[0] = 0.0
    for arc in range(len(costs)):
        if best[sources[arc]] + costs[arc] < best[targets[arc]]:
            best[targets[arc]], arrivals[targets[arc]] = best[sources[arc]] + costs[arc], arc
    path, place, node = np.empty(nodes, np.int64), nodes, nodes - 1
    while node > 0:
        place -= 1
        path[place], node = arrivals[node], sources[arrivals[node]]
    return path[place:]


@kernel
def path_sums(
    sources: Ints, targets: Ints, costs: Floats, values: Floats, nodes: int
) -> tuple[Floats, Floats, Floats, Floats]:
    forward, before = np.full(nodes, -np.inf), np.zeros(nodes)
    forward[0] = 0.0
    for arc in range(len(costs)):
        forward[targets[arc]] = np.logaddexp(
            forward[targets[arc]], forward[sources[arc]] - costs[arc]
        )
    posteriors, advantages = np.zeros(len(costs)), np.zeros(len(costs))
    for arc in range(len(costs)):  # For now, the arc's share of the paths to its target.
        if forward[sources[arc]] > -np.inf:
            posteriors[arc] = np.exp(forward[sources[arc]] - costs[arc] - forward[targets[arc]])
        before[targets[arc]] += posteriors[arc] * (before[sources[arc]] + values[arc])
    mass, after = np.zeros(nodes), np.zeros(nodes)
    mass[nodes - 1] = 1.0
    for arc in range(len(costs) - 1, -1, -1):
        source, target = sources[arc], targets[arc]
        if mass[target] > 0:
            onward = values[arc] + after[target] / mass[target]
            advantages[arc] = before[source] + onward - before[nodes - 1]
            after[source] += posteriors[arc] * mass[target] * onward
        posteriors[arc] *= mass[target]
        mass[source] += posteriors[arc]
    return forward, posteriors, before, advantages


@kernel
def pairs(times: Ints, sources: Ints, offsets: Ints, labels: Ints) -> tuple[Ints, Ints, Ints]:
    # The pairs of a frame form a linked list, which is short.
    newest, older = np.full(times[-1], -1, np.int32), np.empty(len(labels), np.int32)
    frames, states = np.empty(len(labels), np.int32), np.empty(len(labels), np.int32)
    indices, count = np.empty(len(labels), np.int32), 0
    for arc in range(len(sources)):
        for label in range(offsets[arc], offsets[arc + 1]):
            frame, state = times[sources[arc]] + label - offsets[arc], labels[label] // MARKS
            pair = newest[frame]
            while pair >= 0 and states[pair] != state:
                pair = older[pair]
            if pair < 0:
                pair, count = count, count + 1
                frames[pair], states[pair] = frame, state
                older[pair], newest[frame] = newest[frame], pair
            indices[label] = pair
    return frames[:count], states[:count], indices


@kernel
def gather(offsets: Ints, indices: Ints, values: Floats) -> Floats:
    sums = np.zeros(len(offsets) - 1)
    for arc in range(len(sums)):
        for label in range(offsets[arc], offsets[arc + 1]):
            sums[arc] += values[indices[label]]
    return sums


@kernel
def scatter(offsets: Ints, indices: Ints, weights: Floats, size: int) -> Floats:
    sums = np.zeros(size)
    for arc in range(len(weights)):
        for label in range(offsets[arc], offsets[arc + 1]):
            sums[indices[label]] += weights[arc]
    return sums
