"""A back-off language model as an automaton, for search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats, Ints, owners_of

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
