"""Which Gaussians belong to which state, and the classes over which parameters can be tied."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from asrcov.base import (
    Array,
    Conditions,
    Floats,
    InputError,
    Ints,
    have_length,
    offsets_of,
    owners_of,
    require,
    stored,
)
from asrcov.base.invariants import divides

Level = Literal["global", "phone", "arc", "state", "gaussian"]
"""The levels of tying, from the coarsest to the finest."""


@stored("layout")
@dataclass(frozen=True, eq=False)
class Layout:
    """State s owns Gaussians `offsets[s]:offsets[s + 1]`, and at least one."""

    offsets: Ints
    """(states + 1,)"""
    phones: Ints
    """(states,) The phone of each state."""
    arcs: Ints
    """(states,) Each state's position in its phone's HMM."""

    @classmethod
    def of(
        cls, sizes: ArrayLike, phones: ArrayLike | None = None, arcs: ArrayLike | None = None
    ) -> "Layout":
        """Return the layout with these mixture sizes. By default each state is its own phone."""
        offsets = offsets_of(sizes)
        states = len(offsets) - 1
        if (np.diff(offsets) < 1).any():
            raise InputError("A state has no Gaussians. Give every state at least one.")
        return cls(
            offsets,
            np.arange(states) if phones is None else np.asarray(phones, np.int64),
            np.zeros(states, np.int64) if arcs is None else np.asarray(arcs, np.int64),
        )

    @cached_property
    def sizes(self) -> Ints:
        """(states,) The number of Gaussians in each state."""
        return np.diff(self.offsets)

    @cached_property
    def states(self) -> Ints:
        """(gaussians,) The state of each Gaussian."""
        return owners_of(self.offsets)

    def resized(self, sizes: ArrayLike) -> "Layout":
        """Return the same states with other numbers of Gaussians."""
        return Layout.of(sizes, self.phones, self.arcs)

    def grown(self, sizes: Ints) -> tuple["Layout", Ints]:
        """Return the layout with at least these sizes, and each Gaussian's source in this one.

        That of a new Gaussian is the last of its state.
        """
        layout = self.resized(np.maximum(sizes, self.sizes))
        states = layout.states
        ranks = np.arange(len(states)) - layout.offsets[states]
        return layout, self.offsets[states] + np.minimum(ranks, self.sizes[states] - 1)

    def state_totals(self, values: Array) -> Array:
        """Sum (gaussians, ...) values within each state."""
        return np.add.reduceat(values, self.offsets[:-1], axis=0)

    def log_shares(self, weights: Floats) -> Floats:
        """Return the logarithms of (gaussians,) weights, made to sum to one in each state."""
        return np.asarray(np.log(weights / self.state_totals(weights)[self.states]))

    def classes(self, level: str) -> Ints:
        """(gaussians,) Each Gaussian's class at a `Level`, numbered densely from zero."""
        require("level", level, Level)
        keys = {
            "global": np.zeros_like(self.states),
            "phone": self.phones[self.states],
            "arc": (self.phones * (self.arcs.max() + 1) + self.arcs)[self.states],
            "state": self.states,
            "gaussian": np.arange(len(self.states)),
        }
        return np.unique(keys[level], return_inverse=True)[1]

    def invariants(self) -> Conditions:
        yield have_length(len(self.phones), self.phones, self.arcs)
        yield divides(self.offsets, len(self.phones), self.offsets[-1])
