"""A back-off n-gram model of any order, held as a trie in flat arrays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from asrcov.base.arrays import Floats, Ints, offsets_of
from asrcov.base.errors import InputError
from asrcov.base.invariants import (
    Conditions,
    have_length,
    within,
)
from asrcov.base.records import stored
from asrcov.language.acceptor import Acceptor

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
MAX_ORDER = 20
LN_10 = math.log(10)
NEVER = -99 * LN_10
"""The log-probability that stands for zero, as in ARPA files."""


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
            ends.append(int(np.searchsorted(self.parents, ends[-1])))
        return tuple(slice(start, end) for start, end in pairwise(ends))

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of n-grams of each order."""
        return tuple(level.stop - level.start for level in self.levels)

    @cached_property
    def suffixes(self) -> Ints:
        """(nodes,) The longest n-gram that each one ends in, itself aside."""
        suffixes = np.zeros(len(self.parents), np.int32)
        for level in self.levels[1:]:
            suffixes[level] = self._walk(
                suffixes[self.parents[level]], self.labels[level], suffixes
            )[1]
        return suffixes

    def predict(self, histories: Ints, labels: Ints) -> tuple[Floats, Ints]:
        """Return ln p(label | history's node) for each pair, and the n-gram that supplied it."""
        return self._walk(histories, labels, self.suffixes)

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
        start, end = self._ids[START], self._ids[END]
        is_state = np.zeros(len(self.parents), bool)
        is_state[self.parents[1:]] = True
        is_state[1 + start] |= self.log_backoffs[1 + start] != 0
        nodes = np.flatnonzero(is_state)

        # The state that stands for each node, and the cost of backing off to it.
        states = np.cumsum(is_state, dtype=np.int32) - 1
        tolls = np.zeros(len(states), np.float32)
        for level in self.levels:
            skipped = level.start + np.flatnonzero(~is_state[level])
            states[skipped] = states[self.suffixes[skipped]]
            tolls[skipped] = tolls[self.suffixes[skipped]] - self.log_backoffs[skipped]

        arcs = 1 + np.flatnonzero((self.labels[1:] != start) & (self.labels[1:] != end))
        finals = 1 + np.flatnonzero(self.labels[1:] == end)
        final_costs = np.full(len(nodes), np.inf, np.float32)
        final_costs[states[self.parents[finals]]] = -self.log_probabilities[finals]
        backoff_targets = states[self.suffixes[nodes]]
        backoff_targets[0] = -1
        return Acceptor(
            start=int(states[1 + start]),
            offsets=offsets_of(np.bincount(states[self.parents[arcs]], minlength=len(nodes))),
            words=self.labels[arcs],
            costs=tolls[arcs] - self.log_probabilities[arcs],
            targets=states[arcs],
            backoff_targets=backoff_targets,
            backoff_costs=tolls[self.suffixes[nodes]] - self.log_backoffs[nodes],
            final_costs=final_costs,
        )

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {word: index for index, word in enumerate(self.words)}

    @cached_property
    def _keys(self) -> Ints:
        return self.parents.astype(np.int64) * len(self.words) + self.labels

    def _walk(self, histories: Ints, labels: Ints, suffixes: Ints) -> tuple[Floats, Ints]:
        nodes, totals = histories.astype(np.int64), np.zeros(len(labels))
        waiting = np.arange(len(labels))
        while len(waiting):  # It ends because every word has a unigram.
            keys = nodes[waiting] * len(self.words) + labels[waiting]
            places = np.searchsorted(self._keys[:-1], keys)
            found = self._keys[places] == keys
            nodes[waiting[found]] = places[found]
            waiting = waiting[~found]
            totals[waiting] += self.log_backoffs[nodes[waiting]]
            nodes[waiting] = suffixes[nodes[waiting]]
        return totals + self.log_probabilities[nodes], nodes

    def _score(self, sentences: Sequence[Sequence[str]]) -> tuple[Floats, Floats]:
        """Return the log-probabilities of the known tokens, and those of the unknown ones."""
        unknown = self._ids.get(UNKNOWN, -1)
        ids = [self._ids.get(word, unknown) for words in sentences for word in (*words, END)]
        labels, scores = np.array(ids, np.int64), np.full(len(ids), -np.inf)
        offsets = offsets_of([len(words) + 1 for words in sentences])
        places, ends = offsets[:-1], offsets[1:]
        nodes = np.full(len(places), 1 + self._ids[START])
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
        yield (parents < np.arange(nodes)).all() and within(self.labels, 0, words)
        yield (np.diff(parents.astype(np.int64) * words + self.labels) > 0).all()
        yield self.order <= MAX_ORDER
