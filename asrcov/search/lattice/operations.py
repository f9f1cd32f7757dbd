"""Operations on lattices: intersection, union and determinisation."""

import heapq
from typing import Any

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.search.lattice.lattice import Lattice, Weights

# The intersection of a lattice with a word sequence, and the union of two lattices.


def intersect(lattice: Lattice, words: Ints) -> Lattice:
    """Return the shape of the paths with these words: no labels, and the arcs as its words."""
    arcs, sources, targets = _intersect(
        lattice.sources, lattice.targets, lattice.words, words, len(lattice.times)
    ).T
    nodes, ends = np.unique(np.concatenate([[0], sources, targets]), return_inverse=True)
    sources, targets = ends[1:].reshape(2, -1).astype(np.int32)
    order = np.argsort(targets, kind="stable")
    arcs, costs = arcs[order].astype(np.int32), np.zeros(len(arcs))
    times = lattice.times[nodes // (len(words) + 1)]
    return Lattice(times, sources[order], targets[order], arcs, costs, costs, lattice.labels[:0])


def union(first: Lattice, second: Lattice) -> Lattice:
    """Return the paths of either of two lattices of the same utterance."""
    both = Lattice.join([first, second])
    numbers = np.arange(len(both.times), dtype=np.int32)
    joint = len(first.times) - 1
    numbers[joint:] -= 1
    sources = np.where(both.sources == joint, 0, numbers[both.sources])
    targets = np.where(both.targets == joint, numbers[-1], numbers[both.targets])
    order = np.argsort(targets, kind="stable")
    return Lattice(
        np.concatenate([first.times[:-1], second.times[1:]]),
        sources[order],
        targets[order],
        both.words[order],
        both.graph_costs[order],
        both.acoustic_costs[order],
        both.alignment(order).labels,
    )


@kernel
def _intersect(sources: Ints, targets: Ints, words: Ints, wanted: Ints, nodes: int) -> Ints:
    """Return rows of an arc, and its ends as `node * (len(wanted) + 1) + words said`."""
    size = len(wanted) + 1
    reached, useful = np.zeros((nodes, size), np.bool_), np.zeros((nodes, size), np.bool_)
    reached[0, 0], useful[nodes - 1, size - 1] = True, True
    for arc in range(len(words)):
        step = int(words[arc] >= 0)
        for said in range(size - step):
            if reached[sources[arc], said] and (step == 0 or words[arc] == wanted[said]):
                reached[targets[arc], said + step] = True
    rows = []
    for arc in range(len(words) - 1, -1, -1):
        source, target, step = sources[arc], targets[arc], int(words[arc] >= 0)
        for said in range(size - step):
            fits = step == 0 or words[arc] == wanted[said]
            if fits and reached[source, said] and useful[target, said + step]:
                useful[source, said] = True
                rows.append((arc, source * size + said, target * size + said + step))
    table = np.empty((len(rows), 3), np.int64)
    for row in range(len(rows)):
        table[row, 0], table[row, 1], table[row, 2] = rows[row]
    return table


# Keeping only the best path of each word sequence in a lattice.
#
# Search leaves several timings of the same words, and more for a competitor than for the best,
# so posteriors summed over its paths would be biased. This is weighted determinisation, except that
# the members of a subset stay separate nodes, and so every arc keeps its own times and alignment.

_GROWTH = 4
"""The beam is narrowed until the result has at most this many times the arcs."""

_QUANTUM = 0.01
_WIDEST_RETRY = 100.0


def determinize(lattice: Lattice, weights: Weights, beam: float) -> Lattice:
    """Return the word sequences within a beam of the best, each with its best path alone."""
    if not len(lattice.words):
        return lattice
    order = np.argsort(lattice.sources, kind="stable")
    leaving = np.searchsorted(lattice.sources[order], np.arange(len(lattice.times) + 1))
    arcs = (leaving, lattice.targets[order], lattice.words[order], lattice.costs(weights)[order])
    limit = _GROWTH * len(order) + 100
    while len(rows := _subsets(*arcs, beam, limit)) > limit:
        beam = 0.7 * min(beam, _WIDEST_RETRY)
        if beam < _QUANTUM:  # Too many paths tie.
            path = lattice.best_path(weights)
            ends = np.column_stack([lattice.sources[path], lattice.targets[path]]).astype(np.int64)
            rows = np.column_stack([np.argsort(order)[path], ends << 32])
            break
    nodes, ends = np.unique(rows[:, 1:], return_inverse=True)
    sources, targets = ends.reshape(-1, 2).T.astype(np.int32)
    by_target = np.argsort(targets, kind="stable")
    kept = order[rows[by_target, 0]]
    return Lattice(
        lattice.times[nodes >> 32],
        sources[by_target],
        targets[by_target],
        lattice.words[kept],
        lattice.graph_costs[kept],
        lattice.acoustic_costs[kept],
        lattice.alignment(kept).labels,
        lattice.complete,
    )


@kernel
def _subsets(
    leaving: Ints, targets: Ints, words: Ints, costs: Floats, beam: float, limit: int
) -> Ints:
    """Return rows of an arc, and its ends as `node << 32 | member`, or over `limit` rows."""
    last = len(leaving) - 2
    onward = np.full(last + 1, np.inf)
    onward[last] = 0.0
    for node in range(last - 1, -1, -1):
        for arc in range(leaving[node], leaving[node + 1]):
            onward[node] = min(onward[node], costs[arc] + onward[targets[arc]])
    bound = onward[0] + beam + 1e-4

    # A subset is a run of members: the nodes that some words lead to, each with its cost beyond
    # the first's.
    members, runs, forward = [(0, 0.0)], [(0, 0)], [0.0]
    # Subsets that start at the same node form a linked list, and are expanded in the nodes' order.
    heads, following, codes, rows = np.full(last + 1, -1), [-1], [0], [(0, 0, 0)]
    heads[0], first, subset = 0, 0, 0
    # A heap of (word, node, cost, arc, source member, or -1 - its place).
    offers: list[tuple[Any, Any, float, int, int]] = [(0, 0, 0.0, 0, 0)]
    arrivals = [(0, 0, 0.0, 0, 0)]
    rows.clear()
    while subset >= 0:
        if len(rows) > _GROWTH * limit:
            return np.zeros((limit + 1, 3), np.int64)
        for member in range(runs[subset][0], runs[subset][1]):
            node, cost = members[member]
            for arc in range(leaving[node], leaving[node + 1]):
                if (
                    words[arc] >= 0
                    and forward[subset] + cost + costs[arc] + onward[targets[arc]] <= bound
                ):
                    heapq.heappush(
                        offers,
                        (
                            np.int64(words[arc]),
                            np.int64(targets[arc]),
                            cost + costs[arc],
                            arc,
                            member,
                        ),
                    )
        while offers:
            word, start, base, _, _ = offers[0]
            code: Any = 1
            arrivals.clear()
            while offers and offers[0][0] == word:
                offer = heapq.heappop(offers)
                _, node, cost, _, source = offer
                if arrivals and arrivals[-1][1] == node:
                    continue
                arrivals.append(offer)
                for value in (
                    2 * node + (source < 0),
                    np.int64(np.floor((cost - base) / _QUANTUM)),
                ):
                    code = (code ^ (code >> 29) ^ value) * 0x2545F4914F6CDD1D
                for arc in range(leaving[node], leaving[node + 1]):  # Pauses stay in the subset.
                    if (
                        words[arc] < 0
                        and forward[subset] + cost + costs[arc] + onward[targets[arc]] <= bound
                    ):
                        heapq.heappush(
                            offers,
                            (word, np.int64(targets[arc]), cost + costs[arc], arc, -len(arrivals)),
                        )
            previous, reached = -1, heads[start]
            while reached >= 0 and codes[reached] != code:
                previous, reached = reached, following[reached]
            fresh = reached < 0
            if fresh:
                reached = len(runs)
                if previous < 0:
                    heads[start] = reached
                else:
                    following[previous] = reached
                runs.append((len(members), len(members) + len(arrivals)))
                forward.append(np.inf)
                following.append(-1)
                codes.append(code)
            forward[reached] = min(forward[reached], forward[subset] + base)
            for place, (_, node, cost, arc, source) in enumerate(arrivals):
                if fresh:
                    members.append((node, cost - base))
                if node > 0 and (fresh or source >= 0):
                    origin = source if source >= 0 else runs[reached][0] - source - 1
                    rows.append((arc, origin, runs[reached][0] + place))
        subset = following[subset]
        while subset < 0 and first < last:
            first += 1
            subset = heads[first]

    # A member whose every way on is done better from another is a dead end.
    useful = np.zeros(len(members), np.bool_)
    for member, (node, _) in enumerate(members):
        useful[member] = node == last
    table, count, changed = np.empty((len(rows), 3), np.int64), 0, True
    while changed:
        changed = False
        for row in range(len(rows) - 1, -1, -1):
            _, source, target = rows[row]
            if useful[target] and not useful[source]:
                useful[source] = changed = True
    for arc, source, target in rows:
        if useful[target]:
            end = members[target][0]
            table[count, 0], table[count, 1] = arc, members[source][0] << 32 | source
            table[count, 2], count = end << 32 | target * (end != last), count + 1
    return table[:count]
