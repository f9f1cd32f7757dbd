"""Word lattices, and the best path and the posteriors in one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Bools, Floats, Ints, offsets_of
from asrcov.base.invariants import LARGEST_COST, Conditions
from asrcov.base.records import stored
from asrcov.gaussians.tile_product import TILE_FRAMES
from asrcov.hmm import Alignment, Transitions
from asrcov.hmm.alignment import MARKS, STAYS
from asrcov.search.lattice import kernels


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
        return kernels.gather(self.label_offsets, indices, values.astype(np.float32))

    def sum_by_pair(self, weights: Floats, indices: Ints, pairs: int) -> Floats:
        """Return the total weight of the arcs through each of the `pairs`."""
        return kernels.scatter(self.label_offsets, indices, weights, pairs)

    def costs(self, weights: Weights) -> Floats:
        penalties = weights.insertion_penalty * (self.words >= 0)
        return np.asarray(self.graph_costs + penalties + self.acoustic_costs / weights.lm_weight)

    def best_path(self, weights: Weights) -> Ints:
        """Return the arcs of the cheapest path."""
        return kernels.best_path(self.sources, self.targets, self.costs(weights), len(self.times))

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
        return PathSums(
            *kernels.path_sums(self.sources, self.targets, costs, values, len(self.times))
        )

    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """Return the distinct frames and states that occur together, and each label's pair."""
        return kernels.pairs(self.times, self.sources, self.label_offsets, self.labels)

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
