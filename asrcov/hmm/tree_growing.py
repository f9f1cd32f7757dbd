"""Growing context trees by likelihood, with questions found by clustering the phones.

Young, Odell and Woodland, "Tree-based state tying for high accuracy acoustic modelling" (1994).
"""

from dataclasses import dataclass

import numpy as np

from asrcov.base import Bools, Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.hmm.tree import POSITIONS, SILENCE, ContextTree, Topology

_VARIANCE_FLOOR = 0.01
_TIE = 1e-8
"""Log-likelihoods a frame that differ by less are equal, and the first candidate wins. Different
questions often divide the data alike, and rounding must not choose among them."""


@dataclass(frozen=True, eq=False)
class ContextStats:
    """One diagonal Gaussian's statistics for each arc in each context that it was seen in."""

    keys: Ints
    """(rows, 2 + 2 * width): the arc, then the context."""
    moments: Floats
    """(rows, 1 + 2 * dim): the count, the sums and the sums of squares."""

    @classmethod
    def of(cls, arcs: Ints, contexts: Ints, features: Floats) -> "ContextStats":
        """Return the statistics of frames, given the arc and context of each."""
        moments = np.hstack([np.ones((len(features), 1), features.dtype), features, features**2])
        return cls._pooled(np.column_stack([arcs, contexts]), moments)

    def __add__(self, other: "ContextStats") -> "ContextStats":
        keys, moments = (self.keys, other.keys), (self.moments, other.moments)
        return self._pooled(np.vstack(keys), np.vstack(moments))

    @classmethod
    def _pooled(cls, keys: Ints, moments: Floats) -> "ContextStats":
        codes = np.ravel_multi_index(tuple(keys.T), keys.max(axis=0, initial=0) + 1)
        _, firsts, rows = np.unique(codes, return_index=True, return_inverse=True)
        return cls(keys[firsts], _sum_rows(moments.astype(np.float64), rows, len(firsts)))


def grow_tree(
    topology: Topology, stats: ContextStats, leaves: int, min_count: float = 50.0
) -> ContextTree:
    """Split whichever leaf gains most, until there are `leaves` or no split has enough frames."""
    moments = _standardised(stats.moments)
    contexts = np.ascontiguousarray(stats.keys[:, 1:], np.int64)
    questions = _questions(topology, stats.keys[:, 0], moments)
    arcs = list(range(len(topology.arc_phones)))
    members = [np.flatnonzero(stats.keys[:, 0] == arc) for arc in arcs]
    splits: dict[int, tuple[int, int, int]] = {}
    best: dict[int, tuple[int, int]] = {}
    gains = np.zeros(len(arcs) + 2 * min(leaves, len(moments)))

    def consider(node: int) -> None:
        gain, slot, question = _best_split(contexts, moments, members[node], questions, min_count)
        gains[node], best[node] = gain, (slot, question)

    for root in arcs:
        if topology.arc_phones[root] != SILENCE:  # Split, silence learns rooms and not context.
            consider(root)
    while (most := gains.max()) > 0 and len(arcs) - len(splits) < leaves:
        node = int(np.argmax(gains >= most * (1 - _TIE)))
        slot, question = best[node]
        gains[node], splits[node] = 0, (slot, question, len(arcs))
        answers = questions[question, contexts[members[node], slot]]
        for side in (~answers, answers):
            arcs.append(arcs[node])
            members.append(members[node][side])
            consider(len(arcs) - 1)

    slots, asked, children = np.array(
        [splits.get(n, (-1, 0, 0)) for n in range(len(arcs))]
    ).T.copy()
    ends = np.array(sorted(np.flatnonzero(slots < 0), key=arcs.__getitem__))
    children[ends] = np.arange(len(ends))
    width = contexts.shape[1] // 2
    return ContextTree(topology, width, slots, questions[asked], children, np.array(arcs)[ends])


def _standardised(moments: Floats) -> Floats:
    """Scale to unit global variance, so that one floor serves every dimension."""
    total = moments.sum(axis=0)
    mean, square = np.split(total[1:] / total[0], 2)
    variance = np.maximum(square - mean**2, 1e-10)
    return np.asarray(moments / np.concatenate([[1], np.sqrt(variance), variance]))


def _questions(topology: Topology, arcs: Ints, moments: Floats) -> Bools:
    """Return sets of values: the word positions, then phones alike at start, middle or end."""
    values = max(len(topology.phones), POSITIONS)
    sets = [np.arange(values) == position for position in range(POSITIONS)]
    sets += [np.isin(np.arange(values), pair) for pair in ((0, 1), (0, 2), (0, 3))]
    by_arc = _sum_rows(moments, arcs.astype(np.int64), len(topology.arc_phones))
    lengths = (topology.chains >= 0).sum(axis=1)
    phones = np.arange(len(lengths))
    for places in (0 * lengths, lengths // 2, lengths - 1):
        sets += _clusters(by_arc[topology.chains[phones, places]], values)
    return np.unique(sets, axis=0)


def _clusters(moments: Floats, values: int) -> list[Bools]:
    """Return every cluster made while merging, bottom-up, the pair that loses least likelihood."""
    seen = np.flatnonzero(moments[:, 0] > 0)
    moments = moments[seen] / moments[seen, :1]  # A rare phone is not for that reason like another.
    current = np.arange(values) == seen[:, None]
    clusters = list(current.copy())
    while len(moments) > 2:
        first, second = _closest(moments)
        moments[first] += moments[second]
        current[first] |= current[second]
        clusters.append(current[first].copy())
        moments, current = np.delete(moments, second, 0), np.delete(current, second, 0)
    return clusters


@kernel
def _sum_rows(values: Floats, rows: Ints, count: int) -> Floats:
    sums = np.zeros((count, values.shape[1]))
    for item in range(len(rows)):
        for column in range(values.shape[1]):
            sums[rows[item], column] += values[item, column]
    return sums


@kernel
def _log_likelihood(moments: Floats) -> float:
    """Return −½ n Σ log σ², from moments (n, Σx, Σx²): a cluster's score in Young et al. (1994)."""
    dim, scale = len(moments) // 2, 1.0 / moments[0]
    determinant = 1.0
    for i in range(1, dim + 1):
        determinant *= max(moments[dim + i] * scale - (moments[i] * scale) ** 2, _VARIANCE_FLOOR)
    return float(-0.5 * moments[0] * np.log(determinant))


@kernel
def _closest(moments: Floats) -> tuple[int, int]:
    least, pair, joint = np.inf, (0, 1), np.empty(moments.shape[1])
    for first in range(len(moments)):
        for second in range(first + 1, len(moments)):
            for column in range(len(joint)):
                joint[column] = moments[first, column] + moments[second, column]
            apart = _log_likelihood(moments[first]) + _log_likelihood(moments[second])
            loss = apart - _log_likelihood(joint)
            if loss < least - _TIE * joint[0]:
                least, pair = loss, (first, second)
    return pair


@kernel
def _best_split(
    contexts: Ints, moments: Floats, members: Ints, questions: Bools, min_count: float
) -> tuple[float, int, int]:
    """Return the greatest gain in log-likelihood, with its slot and question."""
    best = (0.0, 0, 0)
    size = moments.shape[1]
    yes, no = np.empty(size), np.empty(size)
    for slot in range(contexts.shape[1]):
        by_value, total = np.zeros((questions.shape[1], size)), np.zeros(size)
        for row in members:
            for column in range(size):
                by_value[contexts[row, slot], column] += moments[row, column]
                total[column] += moments[row, column]
        whole = _log_likelihood(total)
        for question in range(len(questions)):
            yes[:] = 0.0
            for value in range(len(by_value)):
                if questions[question, value] and by_value[value, 0] > 0:
                    for column in range(size):
                        yes[column] += by_value[value, column]
            if min(yes[0], total[0] - yes[0]) >= min_count:
                for column in range(size):
                    no[column] = total[column] - yes[column]
                gain = _log_likelihood(yes) + _log_likelihood(no) - whole
                if gain > best[0] + _TIE * total[0]:
                    best = (gain, slot, question)
    return best
