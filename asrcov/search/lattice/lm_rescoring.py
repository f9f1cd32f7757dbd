"""Replacing a lattice's language model by another."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asrcov.base import Floats, Ints, offsets_of, stored
from asrcov.language import END, START, UNKNOWN, NgramModel
from asrcov.search.lattice.lattice import Lattice


@stored("lm_rescoring")
@dataclass(frozen=True, eq=False)
class LmRescoring:
    """Takes the costs of the graph's language model off a lattice, and puts a larger one's on."""

    old: NgramModel
    new: NgramModel
    """It has every word of the old model, or `<unk>`. Its n-grams are looked up where they lie."""

    @cached_property
    def _new_words(self) -> Ints:
        numbers = self.new.ids
        return np.array([numbers.get(word, numbers.get(UNKNOWN, -1)) for word in self.old.words])

    def __call__(self, lattice: Lattice) -> Lattice:
        """Return the lattice with a copy of each node for each pair of histories that reach it."""
        old, new = self.old.acceptor, self.new
        entering = np.searchsorted(lattice.targets, np.arange(len(lattice.times) + 1))
        firsts, counts = np.zeros_like(entering), np.ones_like(entering)
        histories = np.array([[old.start, 1 + new.ids[START]]])
        parts: list[tuple[Ints, Ints, Ints, Floats]] = []
        used = 1
        for node in range(1, len(lattice.times)):
            arcs = np.arange(entering[node], entering[node + 1])
            copies = counts[lattice.sources[arcs]]
            shifts = firsts[lattice.sources[arcs]] - offsets_of(copies)[:-1]
            arcs, sources = (
                np.repeat(arcs, copies),
                np.arange(copies.sum()) + np.repeat(shifts, copies),
            )
            states, changes = histories[sources], np.zeros(len(arcs))
            spoken = lattice.words[arcs] >= 0
            words = lattice.words[arcs[spoken]]
            removed, states[spoken, 0] = old.step(states[spoken, 0], words)
            added, states[spoken, 1] = new.step(states[spoken, 1], self._new_words[words])
            changes[spoken] = added - removed
            if node == len(lattice.times) - 1:
                endings, _ = new.predict(states[:, 1], np.full(len(arcs), new.ids[END]))
                changes -= endings + old.finish(states[:, 0])
                states[:] = 0
            codes = (states[:, 0] << 32) | states[:, 1]
            _, examples, targets = np.unique(codes, return_index=True, return_inverse=True)
            if used + len(examples) > len(histories):
                histories = np.resize(histories, (2 * (used + len(examples)), 2))
            histories[used : used + len(examples)] = states[examples]
            order = np.argsort(targets, kind="stable")
            parts.append((arcs[order], sources[order], used + targets[order], changes[order]))
            firsts[node], counts[node], used = used, len(examples), used + len(examples)
        if not parts:
            return lattice
        arcs, sources, targets, changes = (
            np.concatenate(column) for column in zip(*parts, strict=True)
        )
        return replace(
            lattice,
            times=np.repeat(lattice.times, counts[:-1]),
            sources=sources.astype(np.int32),
            targets=targets.astype(np.int32),
            words=lattice.words[arcs],
            graph_costs=lattice.graph_costs[arcs] + changes,
            acoustic_costs=lattice.acoustic_costs[arcs],
            labels=lattice.alignment(arcs).labels,
        )
