"""Forced alignment of known words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.gaussians import TILE_FRAMES, Mixtures
from asrcov.gaussians.one_state import score_tiles
from asrcov.hmm import ENDS_WORD, MARKS, AcousticModel, Alignment
from asrcov.search.graph.compiler import GraphCompiler
from asrcov.search.graph.graph import FIRST, LAST
from asrcov.search.graph.transducer import FINAL, LABEL, START
from asrcov.search.lattice.lattice import Lattice

_BEAMS = (70.0, 400.0, 5000.0)
_TOKENS_A_FRAME = 64


class ViterbiPath(NamedTuple):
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
    ) -> ViterbiPath | None:
        """Return the best path, widening the beam until one fits, or None if none does."""
        graph = self.compiler.utterance(words)
        arrays = graph.nodes, graph.targets, graph.costs
        transitions = self.model.transitions.costs
        form = (adapted or self.model.mixtures).linear_form(features, graph.states)
        room = _TOKENS_A_FRAME * len(features) + 2 * len(graph.nodes)
        for beam in _BEAMS:
            labels, cost, graph_cost = best_path(arrays, transitions, form, beam, room)
            while cost == -np.inf:
                room *= 4
                labels, cost, graph_cost = best_path(arrays, transitions, form, beam, room)
            if cost < np.inf:
                return ViterbiPath(Alignment(labels), graph_cost, cost - graph_cost)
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


# The best path through a transcript's graph, scoring only the states that the beam holds.
#
# Few states are alive at a frame, so this is far cheaper than a matrix product with all of them.
# A state that is needed stays so for a while, and is scored for a tile of frames at once.


@kernel
def best_path(
    graph: tuple[Ints, Ints, Floats],
    transitions: Floats,
    form: tuple[Floats, Floats, Ints],
    beam: float,
    room: int,
) -> tuple[Ints, float, float]:
    """Return each frame's label, the path's cost, and the graph's part of that cost.

    The cost is infinite if no path in the beam ends, and -inf if `room` tokens are too few.
    """
    nodes, targets, arc_costs = graph
    expanded, weights, rows = form
    frames = len(expanded)
    labels = np.empty(frames, np.int32)
    places, sources = np.empty(room, np.int32), np.empty(room, np.int32)
    costs, spent = np.empty(room), np.empty(room, np.float32)
    slots, scored = np.zeros(len(nodes), np.int64), np.full(len(rows), -1, np.int64)
    likelihoods = np.empty((len(rows), TILE_FRAMES), np.float32)
    ratios = np.empty((len(weights), TILE_FRAMES), np.float32)
    totals = np.empty(TILE_FRAMES, np.float32)
    tile = np.zeros((1, expanded.shape[1], TILE_FRAMES), np.float32)
    stack, stack_costs = np.empty(len(targets) + 1, np.int32), np.empty(len(targets) + 1)
    places[0], costs[0], spent[0] = START, 0.0, 0.0
    live, count, cutoff = 0, 1, np.inf
    end, end_cost, end_spent = 0, np.inf, 0.0
    for frame in range(frames + 1):
        if count + len(nodes) > room:
            return labels, -np.inf, 0.0
        since = count
        for token in range(live, since):
            if costs[token] > cutoff:
                continue
            stack[0], stack_costs[0], depth = places[token], 0.0, 1
            looping = token > 0
            while depth:  # The token's own node, and then the null nodes that follow it.
                depth -= 1
                node, so_far = stack[depth], stack_costs[depth]
                if node == FINAL and frame == frames and costs[token] + so_far < end_cost:
                    end, end_cost, end_spent = token, costs[token] + so_far, spent[token] + so_far
                for arc in range(nodes[node, FIRST] - looping, nodes[node, LAST]):
                    leaves = arc >= nodes[node, FIRST]
                    target = targets[arc] if leaves else node
                    step = so_far + arc_costs[arc] if leaves else 0.0
                    if nodes[target, LABEL] < 0:
                        stack[depth], stack_costs[depth], depth = target, step, depth + 1
                        continue
                    cost = (
                        costs[token]
                        + step
                        + transitions[nodes[target, LABEL] // MARKS, int(leaves)]
                    )
                    if slots[target] < since:
                        slots[target], places[count], costs[count] = count, target, np.inf
                        count += 1
                    slot = slots[target]
                    if cost < costs[slot]:
                        sources[slot], costs[slot], spent[slot] = token, cost, spent[token] + step
                looping = False
        if frame < frames:
            live, cutoff, lane = since, np.inf, frame % TILE_FRAMES
            if lane == 0:
                for t in range(min(TILE_FRAMES, frames - frame)):
                    for i in range(expanded.shape[1]):
                        tile[0, i, t] = expanded[frame + t, i]
            for token in range(since, count):
                state = nodes[places[token], LABEL] // MARKS
                if scored[state] != frame - lane:
                    scored[state] = frame - lane
                    own = ratios[: rows[state, 1] - rows[state, 0]]
                    score_tiles(weights, rows[state, 0], tile, own, totals, likelihoods[state])
                costs[token] -= likelihoods[state, lane]
                cutoff = min(cutoff, costs[token] + beam)

    later = -1
    for frame in range(frames - 1, -1 if end_cost < np.inf else frames, -1):
        label = nodes[places[end], LABEL]
        labels[frame] = label - (places[end] == later) * (label % MARKS)
        end, later = sources[end], places[end]
    return labels, end_cost, end_spent
