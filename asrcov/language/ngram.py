"""A back-off n-gram model of any order, held as a trie in flat arrays."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated

import numpy as np
from annotated_types import Le

from asrcov.base import (
    Conditions,
    Count,
    Floats,
    InputError,
    Ints,
    have_length,
    offsets_of,
    owners_of,
    stored,
    within,
)
from asrcov.language import trie

# A back-off language model as an automaton, for search.

_WORD_BITS = 32


@dataclass(frozen=True, eq=False)
class Acceptor:
    """States are histories, and state 0 is the empty one. Costs are -ln p.

    There are no arcs for <s> and </s>. A history that nothing follows has no state: its back-off
    cost is paid by the arcs that would have entered it, so every sentence keeps its probability.
    """

    start: int
    offsets: Ints
    """(states + 1,) Where each state's arcs start. They are sorted by word."""
    words: Ints
    costs: Floats
    targets: Ints
    backoff_targets: Ints
    """(states,) Always a lower state, and -1 at state 0."""
    backoff_costs: Floats
    final_costs: Floats
    """(states,) Infinite where </s> is reached only by backing off."""

    def step(self, states: Ints, words: Ints) -> tuple[Floats, Ints]:
        """Return the cost of each word from each state, and the state that follows.

        A word that has no arc, such as <s>, costs infinity and leads to state 0.
        """
        states, words = np.array(states, np.int64), np.asarray(words, np.int64)
        costs, targets = np.zeros(len(states)), np.zeros(len(states), self.targets.dtype)
        waiting: Ints = np.arange(len(states))
        while len(waiting):
            keys = (states[waiting] << _WORD_BITS) + words[waiting]
            arcs = np.searchsorted(self._keys, keys)
            found = self._keys[arcs] == keys
            costs[waiting[found]] += self.costs[arcs[found]]
            targets[waiting[found]] = self.targets[arcs[found]]
            waiting = self._back_off(waiting[~found], states, costs)
        return costs, targets

    def finish(self, states: Ints) -> Floats:
        """Return the cost of ending the sentence in each state."""
        states = np.array(states, np.int64)
        costs = np.zeros(len(states))
        waiting: Ints = np.arange(len(states))
        while len(waiting):
            finals = self.final_costs[states[waiting]]
            found = np.isfinite(finals)
            costs[waiting[found]] += finals[found]
            waiting = self._back_off(waiting[~found], states, costs)
        return costs

    def _back_off(self, waiting: Ints, states: Ints, costs: Floats) -> Ints:
        """Move the waiting entries down in place, and return those that had somewhere to go."""
        costs[waiting] += self.backoff_costs[states[waiting]]
        states[waiting] = self.backoff_targets[states[waiting]]
        stuck = states[waiting] < 0
        costs[waiting[stuck]] = np.inf
        return waiting[~stuck]

    @cached_property
    def _keys(self) -> Ints:
        """Each arc's state and word as one sorted number, and a last that no search passes."""
        keys = (owners_of(self.offsets).astype(np.int64) << _WORD_BITS) + self.words
        return np.append(keys, np.iinfo(np.int64).max)


START, END, UNKNOWN = "<s>", "</s>", "<unk>"
MAX_ORDER = 20
Order = Annotated[Count, Le(MAX_ORDER)]
LN_10 = math.log(10)
NEVER = -99 * LN_10
"""The log-probability that stands for zero, as in ARPA files."""
RUN = 2**18
"""How many nodes of a large model to work on at once."""


@stored("ngram_model")
@dataclass(frozen=True, eq=False, repr=False)
class NgramModel:
    """Each node is an n-gram: its parent's words and then its label. Logarithms are natural.

    Nodes are sorted by parent and label. So node 0 is the empty history, node 1 + w is the unigram
    of word w, and each order follows the one below.
    """

    words: tuple[str, ...]
    parents: Ints
    """(nodes,) -1 at node 0."""
    labels: Ints
    log_probabilities: Floats
    log_backoffs: Floats

    @classmethod
    def uniform(cls, words: Iterable[str]) -> "NgramModel":
        """Return a loop in which every word, and the sentence's end, is equally likely."""
        vocabulary = (START, END, *sorted(set(words) - {START, END}))
        size = len(vocabulary)
        parents = np.array([-1] + [0] * size, np.int32)
        labels = np.array([0, *range(size)], np.int32)
        log_probabilities = np.array([0, NEVER] + [-math.log(size - 1)] * (size - 1), np.float32)
        return cls(vocabulary, parents, labels, log_probabilities, np.zeros(size + 1, np.float32))

    def __repr__(self) -> str:
        return f"<NgramModel of {' + '.join(map(str, self.sizes))} n-grams>"

    @cached_property
    def levels(self) -> tuple[slice, ...]:
        """The nodes of each order, from the unigrams up."""
        ends = [1]
        while ends[-1] < len(self.parents):
            ends.append(bisect_left(self.parents, ends[-1]))
        return tuple(slice(start, end) for start, end in pairwise(ends))

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of n-grams of each order."""
        return tuple(level.stop - level.start for level in self.levels)

    @cached_property
    def ids(self) -> dict[str, int]:
        """Each word's label."""
        return {word: index for index, word in enumerate(self.words)}

    def children(self, nodes: Ints, labels: Ints) -> Ints:
        """Return the n-gram that is each node and then its label, or -1 where there is none."""
        nodes = np.array(nodes, np.int32)
        trie.to_children(self._trie, nodes, np.ascontiguousarray(labels, np.int32))
        return nodes

    def suffixes(self, nodes: Ints) -> Ints:
        """Return the longest n-gram that each node ends in, itself aside."""
        nodes = np.array(nodes, np.int32)
        trie.to_suffixes(self._trie, nodes, np.empty(self.order, np.int32))
        return nodes

    def predict(self, histories: Ints, labels: Ints) -> tuple[Floats, Ints]:
        """Return ln p(label | history's node) for each pair, and the n-gram that supplied it."""
        nodes, labels = np.array(histories, np.int32), np.array(labels, np.int32)
        totals = np.zeros(len(nodes))
        trie.to_predictors(self._trie, nodes, labels, totals, np.empty(self.order, np.int32))
        return totals, nodes

    def step(self, histories: Ints, labels: Ints) -> tuple[Floats, Ints]:
        """Return what `Acceptor.step` does, with nodes for states, and build no acceptor."""
        totals, nodes = self.predict(histories, labels)
        trie.to_histories(self._trie, nodes, totals, np.empty(self.order, np.int32))
        return -totals, nodes

    def log_probability(self, sentence: Sequence[str]) -> float:
        """Return ln p of a sentence and its end. A word that the model lacks counts as <unk>."""
        known, unknown = self._score([sentence])
        return float(known.sum() + unknown.sum())

    def perplexity(self, sentences: Iterable[Sequence[str]]) -> float:
        """Return the perplexity over words and sentence ends, leaving out unknown words."""
        known, _ = self._score(list(sentences))
        if not len(known):
            raise InputError("There are no sentences to measure perplexity on. Give at least one.")
        return float(np.exp(-known.mean()))

    @cached_property
    def acceptor(self) -> Acceptor:
        start, end = self.ids[START], self.ids[END]
        is_state = np.zeros(len(self.parents), bool)
        is_state[self.parents[1:]] = True
        is_state[1 + start] |= self.log_backoffs[1 + start] != 0
        nodes, suffixes = np.flatnonzero(is_state), self.suffixes(np.arange(len(is_state)))

        # The state that stands for each node, and the cost of backing off to it.
        states = np.cumsum(is_state, dtype=np.int32) - 1
        tolls = np.zeros(len(states), np.float32)
        for level in self.levels:
            skipped = level.start + np.flatnonzero(~is_state[level])
            states[skipped] = states[suffixes[skipped]]
            tolls[skipped] = tolls[suffixes[skipped]] - self.log_backoffs[skipped]

        arcs = 1 + np.flatnonzero((self.labels[1:] != start) & (self.labels[1:] != end))
        finals = 1 + np.flatnonzero(self.labels[1:] == end)
        final_costs = np.full(len(nodes), np.inf, np.float32)
        final_costs[states[self.parents[finals]]] = -self.log_probabilities[finals]
        backoff_targets = states[suffixes[nodes]]
        backoff_targets[0] = -1
        return Acceptor(
            start=int(states[1 + start]),
            offsets=offsets_of(np.bincount(states[self.parents[arcs]], minlength=len(nodes))),
            words=self.labels[arcs],
            costs=tolls[arcs] - self.log_probabilities[arcs],
            targets=states[arcs],
            backoff_targets=backoff_targets,
            backoff_costs=tolls[suffixes[nodes]] - self.log_backoffs[nodes],
            final_costs=final_costs,
        )

    @cached_property
    def _trie(self) -> trie.Trie:
        offsets = np.empty(self.parents[-1] + 2, np.int32)
        trie.fill_offsets(self.parents, offsets)
        weights = self.log_probabilities, self.log_backoffs
        return trie.Trie(self.parents, self.labels, *weights, offsets)

    def _score(self, sentences: Sequence[Sequence[str]]) -> tuple[Floats, Floats]:
        """Return the log-probabilities of the known tokens, and those of the unknown ones."""
        unknown = self.ids.get(UNKNOWN, -1)
        ids = [self.ids.get(word, unknown) for words in sentences for word in (*words, END)]
        labels, scores = np.array(ids, np.int64), np.full(len(ids), -np.inf)
        offsets = offsets_of([len(words) + 1 for words in sentences])
        places, ends = offsets[:-1], offsets[1:]
        nodes = np.full(len(places), 1 + self.ids[START])
        while len(places):
            listed = labels[places] >= 0
            scores[places[listed]], nodes[listed] = self.predict(
                nodes[listed], labels[places[listed]]
            )
            nodes[~listed] = 0
            going = places + 1 < ends
            places, ends, nodes = places[going] + 1, ends[going], nodes[going]
        return scores[labels != unknown], scores[labels == unknown]

    def invariants(self) -> Conditions:
        parents, nodes, words = self.parents, len(self.parents), len(self.words)
        yield have_length(nodes, parents, self.labels, self.log_probabilities, self.log_backoffs)
        yield nodes > words and START in self.words and END in self.words
        yield parents[0] == -1 and not parents[1 : words + 1].any()
        yield within(self.labels, 0, words)
        for start in range(0, nodes, RUN):
            own, labels = (values[start : start + RUN + 1] for values in (parents, self.labels))
            yield (own < start + np.arange(len(own))).all()
            yield (np.diff(own.astype(np.int64) * words + labels) > 0).all()
        yield self.order <= MAX_ORDER
