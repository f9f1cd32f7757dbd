"""Forced alignment of known words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians import Mixtures
from asrcov.hmm import AcousticModel, Alignment
from asrcov.hmm.alignment import ENDS_WORD
from asrcov.search import viterbi
from asrcov.search.graph.compiler import GraphCompiler
from asrcov.search.lattice.lattice import Lattice

_BEAMS = (70.0, 400.0, 5000.0)
_TOKENS_A_FRAME = 64


class Path(NamedTuple):
    alignment: Alignment
    graph_cost: float
    acoustic_cost: float


@dataclass(frozen=True, eq=False)
class Aligner:
    """Finds the best path through transcripts."""

    model: AcousticModel
    compiler: GraphCompiler

    def path(
        self, features: Floats, words: Sequence[str], adapted: Mixtures | None = None
    ) -> Path | None:
        """Return the best path, widening the beam until one fits, or None if none does."""
        graph = self.compiler.utterance(words)
        arrays = graph.nodes, graph.targets, graph.costs
        transitions = self.model.transitions.costs
        form = (adapted or self.model.mixtures).linear_form(features, graph.states)
        room = _TOKENS_A_FRAME * len(features) + 2 * len(graph.nodes)
        for beam in _BEAMS:
            labels, cost, graph_cost = viterbi.best_path(arrays, transitions, form, beam, room)
            while cost == -np.inf:
                room *= 4
                labels, cost, graph_cost = viterbi.best_path(arrays, transitions, form, beam, room)
            if cost < np.inf:
                return Path(Alignment(labels), graph_cost, cost - graph_cost)
        return None

    def align(
        self, features: Floats, words: Sequence[str], adapted: Mixtures | None = None
    ) -> Lattice | None:
        """Return the best path with an arc for each word and pause. The first bears all costs."""
        if not (path := self.path(features, words, adapted)):
            return None
        times = path.alignment.spans(ENDS_WORD)
        nodes = np.arange(len(times), dtype=np.int32)
        said = np.full(len(times) - 1, -1, np.int32)
        pauses = self.model.tree.silent[path.alignment.states[times[:-1]]]
        said[~pauses] = self.compiler.numbers(words)
        first = nodes[:-1] == 0
        costs = first * path.graph_cost, first * path.acoustic_cost
        return Lattice(times, nodes[:-1], nodes[1:], said, *costs, path.alignment.labels)
