"""How long each state lasts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.invariants import Conditions, within
from asrcov.base.records import stored

_FLOOR = 0.01


@stored("transitions")
@dataclass(frozen=True, eq=False)
class Transitions:
    """Each state's probability of lasting another frame. Where it goes next is in the graph."""

    stay: Floats

    @classmethod
    def estimate(cls, frames: Floats, visits: Floats) -> "Transitions":
        """Return the ML estimate, stay = 1 − visits / frames, from (states,) counts."""
        leave = np.divide(visits, frames, out=np.full(len(frames), 0.25), where=frames > 0)
        return cls(np.clip(1 - leave, _FLOOR, 1 - _FLOOR))

    @cached_property
    def costs(self) -> Floats:
        """(states, 2): the cost of staying, and of leaving, which search charges on entry."""
        return -np.log(np.stack([self.stay, 1 - self.stay], axis=1)).astype(np.float32)

    def invariants(self) -> Conditions:
        yield within(self.stay, 1e-30, 1)
