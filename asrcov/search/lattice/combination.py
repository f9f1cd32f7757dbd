"""The intersection of a lattice with a word sequence, and the union of two lattices."""

import numpy as np

from asrcov.base.arrays import Ints
from asrcov.base.compiled import kernel
from asrcov.search.lattice.lattice import Lattice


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
