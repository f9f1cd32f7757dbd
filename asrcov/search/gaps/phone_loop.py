"""A free loop over the phones: what the audio says when no transcript constrains it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrcov.base import Bools, Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.hmm import ENDS_PHONE, AcousticModel, Alignment, ContextTree, Transitions
from asrcov.language import Acceptor, Lexicon
from asrcov.search.decoder.decoder import Decoder, Search
from asrcov.search.graph.compiler import GraphCompiler
from asrcov.search.graph.graph import Graph
from asrcov.search.lattice.lattice import Weights

_SEARCH = Search(beam=12.0, lattice_beam=0.0, lm_weight=2.0)


class FreePath(NamedTuple):
    """The loop's best path."""

    phones: Ints
    """Those that are heard, without the pauses."""
    starts: Ints
    """The first frame of each."""
    speech: Bools
    """(frames,) Whether the path is in a phone, and not in a pause."""
    scores: Floats
    """(frames,) Its log-likelihoods."""
    contrasts: Floats
    """(frames,) How far it lies above the median state, which is what a wrong one would lose."""


@dataclass(frozen=True, eq=False)
class PhoneLoop:
    """Each state of a phone scores as the best of its tied states, whatever the context."""

    model: AcousticModel

    def path(self, scores: Floats) -> FreePath:
        """Return the best path through the (frames, tied states) log-likelihoods."""
        scores = np.maximum.reduceat(scores, self._firsts, axis=1)
        lattice = Decoder().decode(self._graph, self._transitions, np.asarray, scores, _SEARCH)
        path: Alignment = lattice.alignment(lattice.best_path(Weights()))
        speech, starts = ~self._tree.silent[path.states], path.spans(ENDS_PHONE)[:-1]
        starts, own = starts[speech[starts]], scores[np.arange(len(scores)), path.states]
        contrasts = np.maximum(own - np.median(scores, axis=1), 0)
        return FreePath(self._tree.phones[path.states[starts]], starts, speech, own, contrasts)

    @cached_property
    def _tree(self) -> ContextTree:
        return ContextTree.context_free(self.model.tree.topology)

    @cached_property
    def _firsts(self) -> Ints:
        return np.searchsorted(self.model.tree.arcs, self._tree.arcs)

    @cached_property
    def _transitions(self) -> Transitions:
        arcs = self.model.tree.arcs
        return Transitions(np.bincount(arcs, self.model.transitions.stay) / np.bincount(arcs))

    @cached_property
    def _graph(self) -> Graph:
        phones = self._tree.topology.phones[2:]
        count, lexicon = len(phones), Lexicon.from_entries((p, [p], 1.0) for p in phones)
        loop = Acceptor(
            start=0,
            offsets=np.array([0, count]),
            words=np.arange(count),
            costs=np.full(count, np.log(count)),
            targets=np.zeros(count, np.int64),
            backoff_targets=np.array([-1]),
            backoff_costs=np.zeros(1),
            final_costs=np.zeros(1),
        )
        return GraphCompiler(self._tree, lexicon, phones, {}).grammar(loop)


# Roughly where a long recording is in its transcript, from the phones of each.
#
# The phones that a free loop hears are matched with those that are written. The match is a chain of
# local ones, with anything between them. It is the best of the whole recording, so a phrase that
# recurs cannot lead the alignment astray.

_MATCH, _MISMATCH, _INDEL = 4, -2, -3
"""Unrelated strings lose on average, and those that agree in half their phones gain."""
_OPENING = -24
"""For each local match, so that few arise by chance."""


def text_positions(heard: Ints, written: Ints, cuts: Ints) -> Ints:
    """Return (cuts, 2): the fewest and the most written phones that go with `heard[:cut]`.

    The two differ where the best chain passes over text. `cuts` ascend. Halving the problem at
    the middle cut, as Hirschberg's algorithm does, keeps the memory linear.
    """
    positions, edges = np.empty((len(cuts), 2), np.int64), [0, *cuts, len(heard)]
    heard, written = heard.astype(np.int32), written.astype(np.int32)
    pending = [(0, len(cuts), 0, len(written))]
    while pending:
        first, end, low, high = pending.pop()
        if first == end:
            continue
        middle, text = (first + end) // 2, written[low:high]
        before, after = heard[edges[first] : cuts[middle]], heard[cuts[middle] : edges[end + 1]]
        forward = chain_scores(before, text)
        backward = chain_scores(after[::-1].copy(), text[::-1].copy())[:, ::-1]
        # A match that runs across the cut has been opened from both sides.
        totals = np.maximum(forward[0] + backward[0], forward[1] + backward[1] - _OPENING)
        best = low + np.flatnonzero(totals == totals.max())
        if totals.max() <= 0:
            positions[first:end] = low, high
            continue
        positions[middle] = best[0], best[-1]
        pending += [(first, middle, low, best[-1]), (middle + 1, end, best[0], high)]
    return positions


@kernel
def chain_scores(heard: Ints, written: Ints) -> Ints:
    """Return (2, written + 1): the best scores of all of `heard` with each prefix of `written`.

    Row 0 is of any chain, and row 1 of one whose last match is still open. A match that starts
    where both strings do needs no opening, since it may have begun before them.
    """
    scores = np.zeros((2, len(written) + 1), np.int32)
    closed, opened = scores[0], scores[1]
    for j in range(len(opened)):
        opened[j] = max(j * _INDEL, _OPENING)
    for phone in heard:
        diagonal = opened[0]
        left = opened[0] = max(opened[0] + _INDEL, _OPENING)
        best = 0
        for j in range(1, len(opened)):
            above = opened[j]
            score = diagonal + (_MATCH if written[j - 1] == phone else _MISMATCH)
            score = max(score, above + _INDEL, left + _INDEL)
            best = max(best, closed[j], score)
            left = max(score, best + _OPENING)
            closed[j], opened[j], diagonal = best, left, above
    return scores
