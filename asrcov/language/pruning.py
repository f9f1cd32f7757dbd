"""Making a back-off model smaller (Stolcke, "Entropy-based pruning of backoff language models").

A large model is taken in runs of n-grams, so that little is held beside it.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asrcov.base import Bools, Floats, Ints
from asrcov.language.ngram import END, RUN, START, NgramModel

_LEAST_MASS = 1e-7  # The rounding of a file's probabilities hides anything smaller.


class _Run(NamedTuple):
    """All the n-grams that follow some histories of one order."""

    nodes: slice
    histories: Ints
    starts: Ints
    """(histories,) Where each one's n-grams start in the run."""
    owners: Ints
    """(n-grams,) Indices into `histories`."""
    explicit: Floats
    """(n-grams,) p(word | history)"""
    lower: Floats
    """(n-grams,) p(word | history without its first word)"""

    def left(self, probabilities: Floats) -> Floats:
        """Return what each history leaves for the words that it does not list."""
        listed: Floats = np.add.reduceat(probabilities, self.starts)
        return np.maximum(1 - listed, _LEAST_MASS)


def made_of(model: NgramModel, words: Bools) -> Bools:
    """Return which nodes hold only the marked words. All unigrams count."""
    marks = np.append(True, words)
    marks = np.pad(marks, (0, len(model.parents) - len(marks)))
    for level in model.levels[1:]:
        for nodes in _spans(model, level):
            marks[nodes] = marks[model.parents[nodes]] & words[model.labels[nodes]]
    marks[model.levels[0]] = True
    return marks


def restricted(model: NgramModel, kept: Bools) -> NgramModel:
    """Return the marked nodes, with their weights as they are. Their parents must be marked."""
    nodes = np.flatnonzero(kept)
    parents = np.searchsorted(nodes, model.parents[nodes]).astype(np.int32)
    parents[0] = -1
    weights = model.log_probabilities[nodes], model.log_backoffs[nodes]
    return NgramModel(model.words, parents, model.labels[nodes], *weights)


def unigrams(model: NgramModel) -> NgramModel:
    small = restricted(model, np.ones(model.levels[0].stop, bool))
    small.log_backoffs[:] = 0
    return small


def worths(model: NgramModel, wanted: Bools) -> Floats:
    """Return the relative entropy that dropping each node alone would cost, or any longer one.

    It is infinite for unigrams, and minus infinity for the nodes that are not wanted.
    """
    worth = np.zeros(len(wanted), np.float32)
    for level in model.levels[:0:-1]:
        for run in _runs(model, level):
            explicit, lower, owners = run.explicit, run.lower, run.owners
            weight = np.exp(model.log_backoffs[run.histories], dtype=float)[owners]
            spare = run.left(lower)[owners]
            new_weight = (weight * spare + explicit) / (spare + lower)
            loss = explicit * np.log(explicit / (new_weight * lower))
            loss += weight * spare * np.log(weight / new_weight)
            loss *= _joint_probabilities(model, run.histories)[owners]
            worth[run.nodes] = np.where(wanted[run.nodes], np.fmax(worth[run.nodes], loss), -np.inf)
            worth[run.histories] = np.maximum.reduceat(worth[run.nodes], run.starts).clip(0)
    worth[: model.levels[0].stop] = np.inf
    return worth


def pruned(model: NgramModel, worth: Floats, size: int) -> NgramModel:
    """Return the unigrams and at most `size` longer n-grams. Each history sums to one again."""
    dropped = len(worth) - model.levels[0].stop - size
    threshold = np.partition(worth, dropped - 1)[dropped - 1] if dropped > 0 else -np.inf
    small = restricted(model, worth > threshold)
    small.log_backoffs[:] = 0
    for level in small.levels[1:]:
        for run in _runs(small, level):
            small.log_backoffs[run.histories] = np.log(run.left(run.explicit) / run.left(run.lower))
    return small


def _spans(model: NgramModel, level: slice) -> list[slice]:
    """Divide a level into runs, without parting the children of any node."""
    edges = np.searchsorted(model.parents, np.unique(model.parents[level][::RUN]))
    return [slice(start, stop) for start, stop in pairwise([*edges, level.stop])]


def _runs(model: NgramModel, level: slice) -> Iterator[_Run]:
    for nodes in _spans(model, level):
        parents = model.parents[nodes]
        is_first = np.diff(parents, prepend=-1) > 0
        histories, owners = parents[is_first], np.cumsum(is_first) - 1
        lower, _ = model.predict(model.suffixes(histories)[owners], model.labels[nodes])
        explicit = np.exp(model.log_probabilities[nodes], dtype=float)
        lower = np.exp(lower.clip(-300, 300))
        yield _Run(nodes, histories, np.flatnonzero(is_first), owners, explicit, lower)


def _joint_probabilities(model: NgramModel, nodes: Ints) -> Floats:
    """Return the probabilities of n-grams of one order. Sentences start as often as they end."""
    totals = np.zeros(len(nodes))
    start, end = 1 + model.ids[START], 1 + model.ids[END]
    while nodes[0]:
        totals += model.log_probabilities[np.where(nodes == start, end, nodes)]
        nodes = model.parents[nodes]
    return np.exp(totals)
