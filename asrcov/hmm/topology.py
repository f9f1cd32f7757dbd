"""The units of a system and the left-to-right HMM of each."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Bools, Ints, offsets_of, owners_of
from asrcov.base.invariants import MOST_REPEATS, Conditions
from asrcov.base.records import stored

SILENCE, SHORT_PAUSE = 0, 1
"""Every topology's first two phones. Silence is also the context beyond an utterance's ends."""

POSITIONS = 4
"""A phone's position in its word is `is_first + 2 * is_last`."""

_SILENCE_STATES = 3


@stored("topology")
@dataclass(frozen=True)
class Topology:
    """Phones, or whole words, each a chain of HMM states.

    An *arc* is one place in one phone's chain. The short pause has no arc of its own: it is the
    middle state of silence.
    """

    phones: tuple[str, ...]
    length: int = 3
    """The states of each phone but silence."""
    skip: float = 0.0
    """The probability of jumping over a state that is neither first nor last."""
    short_pause: bool = False

    @classmethod
    def of(
        cls, phones: Iterable[str], length: int = 3, skip: float = 0.0, short_pause: bool = False
    ) -> "Topology":
        """Return a topology for these phones, with silence and the short pause added."""
        return cls(("<sil>", "<sp>", *sorted(set(phones))), length, skip, short_pause)

    @cached_property
    def index(self) -> dict[str, int]:
        return {phone: number for number, phone in enumerate(self.phones)}

    @cached_property
    def _offsets(self) -> Ints:
        return offsets_of([_SILENCE_STATES, 0] + [self.length] * (len(self.phones) - 2))

    @cached_property
    def arc_phones(self) -> Ints:
        """The phone of each arc."""
        return owners_of(self._offsets)

    @cached_property
    def chains(self) -> Ints:
        """Each phone's arcs, (phones, longest chain), padded with -1."""
        table = self._offsets[:-1, None] + np.arange(max(self.length, _SILENCE_STATES))
        table[table >= self._offsets[1:, None]] = -1
        table[SHORT_PAUSE, 0] = table[SILENCE, _SILENCE_STATES // 2]
        return table

    @cached_property
    def first_arcs(self) -> Bools:
        """Whether each arc starts its phone."""
        return np.diff(self.arc_phones, prepend=-1).astype(bool)

    def invariants(self) -> Conditions:
        yield len(self.phones) > 2 and 0 < self.length < MOST_REPEATS
        yield 0 <= self.skip < 1
