"""Beam Viterbi search."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from asrcov.base import Bools, Checked, Conditions, Count, Floats, Ints, Positive, stored
from asrcov.gaussians import TILE_FRAMES
from asrcov.hmm import AcousticModel, ContextTree, Transitions
from asrcov.search.decoder.lookahead import looking_ahead
from asrcov.search.decoder.tokens import (
    BINS,
    LINKS,
    NODES,
    STEPS,
    TOKEN,
    TOKENS,
    Records,
    collect,
    pass_tokens,
    word_arcs,
)
from asrcov.search.graph.graph import COST, NODE, Graph
from asrcov.search.graph.transducer import FINAL, START
from asrcov.search.lattice.lattice import Lattice

Scorer = Callable[[Floats], Floats]
"""Maps features to log-likelihoods, (frames, states)."""

_BLOCK_FRAMES = 256
_TOKENS = 2**18
_SELECTION_SHARE = 0.08
"""A state that loses more than this share of the beam in every frame of a tile is unlikely."""
_MOST_DENSITY = 3000
"""A lattice's arcs over each frame, on average. Flat scores would give more with every frame."""
_NARROWER_BEAMS = (12.0, 9.0, 6.0, 4.0, 2.0, 1.0, 0.25)
_WILD_COST = 1e5
"""For one frame. Beyond it, float32 could no longer tell the graph's costs apart."""


@stored("search")
@dataclass(frozen=True, kw_only=True)
class Search(Checked, group="search"):
    """The settings of decoding. Beams are in nats. A limit left open is wider for a small graph."""

    beam: Annotated[float, Gt(0)] | None = None
    max_active: Count | None = None
    lattice_beam: Annotated[float, Ge(0)] | None = None
    lm_weight: Positive = 15.0
    """Divides acoustic costs during search. The weight that picks the words is tuned on dev."""
    minimum_risk: bool = True
    """Whether to pick the words with the fewest expected errors, and not the best path."""

    def beams(self, graph: Graph) -> tuple[float, float]:
        """Return the beam and the lattice beam."""
        beam, lattice_beam = (18.0, 9.0) if graph.small else (12.0, 6.0)
        lattice_beam = lattice_beam if self.lattice_beam is None else self.lattice_beam
        return float(self.beam or beam), float(lattice_beam)

    def active_limit(self, graph: Graph) -> int:
        """Return how many tokens may survive a frame."""
        return int(self.max_active or (2500 if graph.small else 2000))

    def invariants(self) -> Conditions:
        yield 1e-3 <= self.lm_weight < 1e6


class Decoder:
    """Holds the memory that search reuses from one utterance to the next. One for each thread."""

    def __init__(self) -> None:
        self._tokens: Ints = np.empty((_TOKENS, 4), np.int32)
        self._links: Ints = np.empty((_TOKENS, 3), np.int32)
        self._slots: Ints = np.zeros(0, np.uint32)
        self._scratch = _scratch(_TOKENS)

    def recognize(
        self,
        graph: Graph,
        model: AcousticModel,
        features: Floats,
        search: Search,
        step: int = 1,
        shortlist: Bools | None = None,
    ) -> Lattice:
        """Return `decode` under a model. With a `step`, one frame's scores stand for so many.

        With a `shortlist`, (tiles of frames, states), no other state is scored. Without one, in a
        large graph, costly Gaussians are scored only for the likely states. The lattice is then
        scored again, so that its costs are exact.
        """
        mixtures, transitions = model.mixtures, model.transitions
        if shortlist is not None:
            tiles = _BLOCK_FRAMES // TILE_FRAMES
            wanted = (shortlist[first : first + tiles] for first in range(0, len(shortlist), tiles))

            def score_listed(block: Floats) -> Floats:
                return mixtures.score_only(block, next(wanted))

            return self.decode(graph, transitions, score_listed, features, search, model.tree)
        if graph.small or not mixtures.costly:
            rough = partial(_held, mixtures.score, step) if step > 1 else mixtures.score
            return self.decode(graph, transitions, rough, features, search, model.tree)
        margin = _SELECTION_SHARE * search.beams(graph)[0] * search.lm_weight
        score = partial(mixtures.score_selected, margin=margin)
        lattice = self.decode(graph, transitions, score, features, search, model.tree)
        return lattice.rescored(transitions, partial(mixtures.score_pairs, features))

    def decode(
        self,
        graph: Graph,
        transitions: Transitions,
        score: Scorer,
        features: Floats,
        search: Search,
        tree: ContextTree | None = None,
    ) -> Lattice:
        """Return the lattice of paths near the best. It is `complete` if they reach the end.

        Given the states' tree, the search of a large graph looks ahead. That moves acoustic cost
        between the lattice's arcs, and keeps the total along each path.
        """
        if len(self._slots) < len(graph.nodes):
            self._slots = np.zeros(len(graph.nodes), np.uint32)
        self._tokens[0] = START, 0, 0, 0
        tally, frame = (0, 1, 0), 0
        floors = np.zeros(len(features) + 1)
        beam, lattice_beam = search.beams(graph)
        max_active = search.active_limit(graph)
        scale = 1 / search.lm_weight
        moves = np.float32(scale) * transitions.costs
        staying, entering = moves.T.copy()
        records = graph.nodes.view(NODES)[:, 0], graph.steps.view(STEPS)[:, 0], graph.height

        def advance(emissions: Floats, ahead: Floats, closing: bool = False) -> None:
            nonlocal tally, frame
            while closing or len(emissions):
                tokens, links = self._tokens.view(TOKENS)[:, 0], self._links.view(LINKS)[:, 0]
                done, tally = pass_tokens(
                    records,
                    (emissions, ahead, staying, entering),
                    (beam, max_active, lattice_beam),
                    (tokens, links, self._slots, floors[frame + 1 :]),
                    self._scratch,
                    tally,
                    closing,
                )
                if done == (1 if closing else len(emissions)):
                    frame += done
                    return
                frame, emissions, ahead = frame + done, emissions[done:], ahead[done:]
                tally = self._make_room(tally, lattice_beam, stuck=done == 0)

        starts = range(0, len(features), _BLOCK_FRAMES)
        blocks = (score(features[start : start + _BLOCK_FRAMES]) for start in starts)
        blocks = (_tamed(scores, _WILD_COST / scale) for scores in blocks)
        for emissions, ahead in looking_ahead(blocks, scale, moves, None if graph.small else tree):
            advance(emissions, ahead)
        advance(moves[:0], moves[:0], closing=True)
        return self._lattice(graph, tally, np.cumsum(floors), lattice_beam, search.lm_weight)

    def _make_room(
        self, tally: tuple[int, int, int], beam: float, stuck: bool
    ) -> tuple[int, int, int]:
        tally, _ = collect(self._tokens, self._links, tally, -1, beam)
        if stuck or max(tally[1:]) > len(self._tokens) // 4:
            self._tokens = np.concatenate([self._tokens, self._tokens])
            self._links = np.concatenate([self._links, self._links])
            self._scratch = _scratch(len(self._tokens))
        return tally

    def _lattice(
        self,
        graph: Graph,
        tally: tuple[int, int, int],
        floors: Floats,
        beam: float,
        lm_weight: float,
    ) -> Lattice:
        """Return the paths within the beam or, if those are too many, within a narrower one."""
        last = self._tokens[tally[0] : tally[1]]
        finals = np.flatnonzero(last[:, NODE] == FINAL)
        end = tally[0] + int(finals[0] if len(finals) else last.view(np.float32)[:, COST].argmin())
        budget = _MOST_DENSITY * (len(floors) + 100)
        for width in (beam, *(width for width in _NARROWER_BEAMS if width < beam), 0.0):
            tally = tally if width else (*tally[:2], 0)  # At last, even ties must go.
            tally, excess = collect(self._tokens, self._links, tally, end, min(width, _WILD_COST))
            end = tally[1] - 1
            links = self._links[np.argsort(self._links[: tally[2], TOKEN], kind="stable")]
            times, arcs, (graph_costs, totals), labels = word_arcs(
                (graph.nodes, graph.steps),
                self._tokens[: end + 1],
                links,
                excess,
                floors,
                width,
                budget,
            )
            if len(times):
                break
        acoustic_costs = (totals - graph_costs) * lm_weight
        sources, targets, words = arcs
        complete = len(finals) > 0
        return Lattice(
            times, sources, targets, words, graph_costs, acoustic_costs, labels, complete
        )


def _scratch(size: int) -> tuple[Records, Ints, Ints]:
    return np.empty(size, TOKENS), np.empty(size, np.uint32), np.empty(BINS + 1, np.int32)


def _tamed(scores: Floats, limit: float) -> Floats:
    """Return finite scores, whose best in a frame, and their distance from it, are within limit."""
    if -limit < scores.min() and scores.max() < limit:
        return scores
    finite = np.nan_to_num(scores.astype(np.float64), nan=-1e38, posinf=1e38, neginf=-1e38)
    best = finite.max(axis=1, keepdims=True)
    tamed: Floats = np.maximum(finite - best, -limit) + np.clip(best, -limit, limit)
    return tamed.astype(np.float32)


def _held(score: Scorer, step: int, features: Floats) -> Floats:
    return np.repeat(score(features[::step]), step, axis=0)[: len(features)]
