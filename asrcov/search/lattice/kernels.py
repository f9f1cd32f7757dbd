"""The inner loops over a lattice's arcs."""

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.hmm.alignment import MARKS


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
