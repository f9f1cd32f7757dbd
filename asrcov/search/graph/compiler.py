"""From a grammar over words to a graph of tied states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asrcov.base import Floats, InputError, Ints, offsets_of, owners_of
from asrcov.hmm import ENDS_PHONE, ENDS_WORD, MARKS, SILENCE, ContextTree
from asrcov.hmm.model import ENDS_STATE
from asrcov.hmm.tree import POSITIONS, SHORT_PAUSE
from asrcov.language import UNKNOWN, Acceptor, Lexicon
from asrcov.search.graph.context import add_context
from asrcov.search.graph.graph import Graph
from asrcov.search.graph.transducer import (
    FINAL,
    NONE,
    START,
    Expansions,
    Transducer,
    expand_labels,
    minimise,
)

MAX_CONTEXT_ARCS = 40_000_000
"""The most phones in context that a graph may hold, which is about 8 GB while it is built."""

_KEPT_GRAPHS = 5000


class GraphSizeError(InputError):
    """A graph would hold over `MAX_CONTEXT_ARCS` phones in context."""


@dataclass(frozen=True, eq=False)
class GraphCompiler:
    """Builds graphs for one tree, lexicon and list of words, which gives each word its number.

    A word that is not in the lexicon has no path. A pause may come at the start and after any word.
    """

    tree: ContextTree
    lexicon: Lexicon
    words: Sequence[str]
    pauses: Mapping[str, float]
    """The probability of a pause after a word. "<s>" is the start, and "" the default."""

    def grammar(self, acceptor: Acceptor) -> Graph:
        """Return the minimised graph of a back-off grammar whose words are `self.words`."""
        return self._graph(minimise(self._states(self._phones(acceptor))))

    def check(self, acceptor: Acceptor, width: int) -> None:
        """Raise the error that `grammar` would, if the tree had this width."""
        _in_context(self._phones(acceptor), width)

    def numbers(self, words: Sequence[str]) -> list[int]:
        """Return the words' numbers, with the unknown word's for any that has no phones."""
        return [self._numbers[word if word in self._numbers else UNKNOWN] for word in words]

    def can_say(self, words: Sequence[str]) -> bool:
        """Whether each word has phones, its own or the unknown word's."""
        return UNKNOWN in self.lexicon or all(word in self.lexicon for word in words)

    def utterance(self, words: Sequence[str]) -> Graph:
        """Return `transcript` of these words. The first few thousand graphs are kept."""
        if (graph := self._kept.get(key := tuple(words))) is None:
            graph = self.transcript(self.numbers(words))
            if len(self._kept) < _KEPT_GRAPHS:
                self._kept[key] = graph
        return graph

    def transcript(self, words: Sequence[int]) -> Graph:
        """Return the graph of every way to say these words."""
        length = len(words)
        chain = Acceptor(
            start=0,
            offsets=np.minimum(np.arange(length + 2), length),
            words=np.array(words, np.int64),
            costs=np.zeros(length),
            targets=np.arange(1, length + 1),
            backoff_targets=np.full(length + 1, NONE),
            backoff_costs=np.zeros(length + 1),
            final_costs=np.where(np.arange(length + 1) == length, 0.0, np.inf),
        )
        return self._graph(
            self._states(expand_labels(self._with_pauses(chain), self._pronunciations))
        )

    def _phones(self, acceptor: Acceptor) -> Transducer:
        return minimise(expand_labels(self._with_pauses(acceptor), self._pronunciations))

    def _with_pauses(self, acceptor: Acceptor) -> Transducer:
        """Return the grammar with a state after each word, where a pause may be taken."""
        pause = len(self.words)  # The label of a pause, and the "word" before the first.
        codes = acceptor.targets.astype(np.int64) * (pause + 1) + acceptor.words
        ends, arrivals = np.unique(codes, return_inverse=True)
        states = np.arange(len(acceptor.final_costs)) + FINAL + 1
        after = np.concatenate([[START], states[-1] + 1 + np.arange(len(ends))])
        resumed = states[np.concatenate([[acceptor.start], ends // (pause + 1)])]
        paused = self._pause_probabilities[np.concatenate([[pause], ends % (pause + 1)])]
        backs, stops = acceptor.backoff_targets >= 0, np.isfinite(acceptor.final_costs)
        words = acceptor.words
        kinds = (  # source, label, word, target, cost
            (
                states[owners_of(acceptor.offsets)],
                words,
                words,
                after[arrivals + 1],
                acceptor.costs,
            ),
            (
                states[backs],
                NONE,
                NONE,
                states[acceptor.backoff_targets[backs]],
                acceptor.backoff_costs[backs],
            ),
            (states[stops], NONE, NONE, FINAL, acceptor.final_costs[stops]),
            (after, pause, NONE, resumed, -np.log(paused)),
            (after, NONE, NONE, resumed, -np.log1p(-paused)),
        )
        bounds = offsets_of([len(kind[0]) for kind in kinds])
        table = np.empty((5, bounds[-1]))
        for kind, first, last in zip(kinds, bounds, bounds[1:], strict=False):
            for row, values in enumerate(kind):
                table[row, first:last] = values
        return Transducer.of(len(states) + len(after) + 1, table[0], table[1:4].T, table[4])

    def _states(self, phones: Transducer) -> Transducer:
        """Replace phones by the tied states of their contexts."""
        transducer, windows = _in_context(phones, self.tree.width)
        middle, width = windows.shape[1] // 2, self.tree.width
        centres, positions = np.divmod(windows[:, middle], POSITIONS)
        around = windows[:, middle - width : middle + width + 1] // POSITIONS
        around[around == SHORT_PAUSE] = SILENCE
        contexts = np.column_stack([positions, around[:, :width], around[:, width + 1 :]])
        states = self.tree.states(self.tree.topology.chains[centres], contexts)
        offsets = offsets_of((states >= 0).sum(axis=1))
        symbols = states[states >= 0].astype(np.int64) * MARKS + ENDS_STATE
        symbols[offsets[1:] - 1] += np.where(positions >= 2, ENDS_WORD, ENDS_PHONE) - ENDS_STATE
        choices = np.arange(len(windows) + 1)
        return expand_labels(
            transducer, Expansions(choices, offsets, symbols, np.zeros(len(windows)))
        )

    def _graph(self, states: Transducer) -> Graph:
        topology = self.tree.topology
        return Graph.of(states, ~topology.first_arcs[self.tree.arcs], float(topology.skip))

    def __getstate__(self) -> dict[str, Any]:
        """Leave the kept graphs out of what is sent to another process."""
        return {name: value for name, value in vars(self).items() if name != "_kept"}

    @cached_property
    def _kept(self) -> dict[tuple[str, ...], Graph]:
        return {}

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words) if word in self.lexicon}

    @cached_property
    def _pause_probabilities(self) -> Floats:
        default = self.pauses.get("", 0.5)
        return np.array([self.pauses.get(word, default) for word in (*self.words, "<s>")])

    @cached_property
    def _pronunciations(self) -> Expansions:
        """Each word's phones with their positions, and last the pauses."""
        topology = self.tree.topology
        ways = [
            [
                ([topology.index[phone] for phone in way.phones], way.probability)
                for way in self.lexicon.pronunciations.get(word, ())
            ]
            for word in self.words
        ]
        pauses = [SILENCE, SHORT_PAUSE] if topology.short_pause else [SILENCE]
        ways.append([([pause], 1 / len(pauses)) for pause in pauses])
        flat = [way for choices in ways for way in choices]
        offsets: Ints = offsets_of([len(phones) for phones, _ in flat])
        symbols = np.array([phone for phones, _ in flat for phone in phones]) * POSITIONS
        symbols[offsets[:-1]] += 1
        symbols[offsets[1:] - 1] += 2
        costs = -np.log([probability for _, probability in flat])
        return Expansions(offsets_of([len(choices) for choices in ways]), offsets, symbols, costs)


def _in_context(phones: Transducer, width: int) -> tuple[Transducer, Ints]:
    if (expanded := add_context(phones, width, POSITIONS, MAX_CONTEXT_ARCS)) is None:
        raise GraphSizeError(
            f"The graph would hold over {MAX_CONTEXT_ARCS:,} phones in context. "
            "Use a smaller language model, or recipe.context=1."
        )
    return expanded
