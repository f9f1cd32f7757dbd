"""The best path through a transcript's graph, scoring only the states that the beam holds.

Few states are alive at a frame, so this is far cheaper than a matrix product with all of them.
A state that is needed stays so for a while, and is scored for a tile of frames at once.
"""

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.gaussians.one_state import score_tiles
from asrcov.gaussians.tile_product import TILE_FRAMES
from asrcov.hmm.alignment import MARKS
from asrcov.search.graph.graph import FIRST, LAST
from asrcov.search.graph.transducer import FINAL, LABEL, START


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
