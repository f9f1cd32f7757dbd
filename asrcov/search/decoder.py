"""Beam Viterbi search."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.records import stored
from asrcov.hmm import Transitions
from asrcov.search.graph import COST, NODE, Graph
from asrcov.search.lattice import Lattice
from asrcov.search.tokens import BINS, TOKEN, collect, pass_tokens
from asrcov.search.traceback import word_arcs
from asrcov.search.transducer import FINAL, START

Scorer = Callable[[Floats], Floats]
"""Maps features to log-likelihoods, (frames, states)."""

_BLOCK_FRAMES = 256
_TOKENS = 2**18


@stored("beams")
@dataclass(frozen=True)
class Beams:
    """How much of the graph is searched. Widths are in the graph's costs, which are nats."""

    beam: float = 13.0
    max_active: int = 7000
    lattice_beam: float = 6.0
    lm_weight: float = 14.0
    """Acoustic costs are divided by this during search."""


class Decoder:
    """Holds the memory that search reuses from one utterance to the next. One for each thread."""

    def __init__(self) -> None:
        self._tokens: Ints = np.empty((_TOKENS, 4), np.int32)
        self._rivals: Ints = np.empty((_TOKENS, 3), np.int32)
        self._slots: Ints = np.zeros(0, np.int32)

    def decode(
        self,
        graph: Graph,
        transitions: Transitions,
        score: Scorer,
        features: Floats,
        beams: Beams,
    ) -> Lattice:
        """Return the lattice of paths near the best. It is `complete` if they reach the end."""
        if len(self._slots) < len(graph.nodes):
            self._slots = np.zeros(len(graph.nodes), np.int32)
        self._tokens[0] = START, 0, 0, 0
        tally = (0, 1, 0)
        floors = np.zeros(len(features) + 1)
        widths = (float(beams.beam), int(beams.max_active), float(beams.lattice_beam))

        def advance(scores: Floats, frame: int, closing: bool = False) -> None:
            nonlocal tally
            remaining = 1 if closing else len(scores)
            while True:
                scratch = np.empty(len(self._tokens) + BINS + 1, np.int32)
                done, tally = pass_tokens(
                    (graph.nodes, graph.steps, graph.height),
                    (
                        scores[len(scores) - remaining :],
                        transitions.costs,
                        1 / beams.lm_weight,
                    ),
                    widths,
                    (self._tokens, self._rivals, self._slots, scratch, floors[frame + 1 :]),
                    tally,
                    closing,
                )
                frame, remaining = frame + done, remaining - done
                if not remaining:
                    return
                tally = self._make_room(tally, widths[2], stuck=done == 0)

        for frame in range(0, len(features), _BLOCK_FRAMES):
            advance(score(features[frame : frame + _BLOCK_FRAMES]), frame)
        advance(np.zeros((1, 1), np.float32), len(features), closing=True)
        return self._lattice(graph, tally, np.cumsum(floors), beams)

    def _make_room(
        self, tally: tuple[int, int, int], beam: float, stuck: bool
    ) -> tuple[int, int, int]:
        tally, _ = collect(self._tokens, self._rivals, tally, -1, beam)
        if stuck or max(tally[1:]) > len(self._tokens) // 4:
            self._tokens = np.concatenate([self._tokens, self._tokens])
            self._rivals = np.concatenate([self._rivals, self._rivals])
        return tally

    def _lattice(
        self, graph: Graph, tally: tuple[int, int, int], floors: Floats, beams: Beams
    ) -> Lattice:
        last = self._tokens[tally[0] : tally[1]]
        finals = np.flatnonzero(last[:, NODE] == FINAL)
        end = tally[0] + int(finals[0] if len(finals) else last.view(np.float32)[:, COST].argmin())
        beam = float(beams.lattice_beam)
        (_, count, lost), excess = collect(self._tokens, self._rivals, tally, end, beam)
        rivals = self._rivals[np.argsort(self._rivals[:lost, TOKEN], kind="stable")]
        times, arcs, (graph_costs, totals), labels = word_arcs(
            (graph.nodes, graph.steps), self._tokens[:count], rivals, excess, floors, beam
        )
        acoustic_costs = (totals - graph_costs) * beams.lm_weight
        sources, targets, words = arcs
        complete = len(finals) > 0
        return Lattice(
            times, sources, targets, words, graph_costs, acoustic_costs, labels, complete
        )
