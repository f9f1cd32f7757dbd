"""Sparse weights on frames: by state, as a criterion gives them, and shared among Gaussians."""

from dataclasses import dataclass

import numpy as np

from asrcov.base import Bools, Floats, Ints
from asrcov.base.compiled import kernel


@dataclass(frozen=True, eq=False)
class Occupancies:
    """Weights of (frame, state) pairs, in any order. They may be negative."""

    frames: Ints
    states: Ints
    weights: Floats

    @classmethod
    def of_alignment(cls, states: Ints) -> "Occupancies":
        """Return unit weights for one state per frame. State -1 leaves its frame out."""
        frames = np.flatnonzero(states >= 0)
        return cls(frames, states[frames], np.ones(len(frames)))

    @classmethod
    def of_shares(cls, shares: Floats, states: Ints, least: float = 1e-6) -> "Occupancies":
        """Return the entries of (frames, listed states) posteriors that are not negligible."""
        frames, columns = np.nonzero(shares > least)
        return cls(frames, states[columns], shares[frames, columns])

    def without(self, states: Bools) -> "Occupancies":
        """Return the pairs whose state is not marked in a (states,) mask."""
        kept = ~states[self.states]
        return Occupancies(self.frames[kept], self.states[kept], self.weights[kept])

    def thinned(self, step: int) -> "Occupancies":
        """Return one pair in `step`, weighted to stand for the rest."""
        return Occupancies(self.frames[::step], self.states[::step], step * self.weights[::step])


@dataclass(frozen=True, eq=False)
class Posteriors:
    """Weights of (frame, Gaussian) pairs, in any order. They may be negative."""

    frames: Ints
    gaussians: Ints
    weights: Floats


def indices(values: Ints, size: int) -> Ints:
    """Return indices in the one form that the kernels take, since they check no bounds."""
    values = np.array(values, np.int64)
    if len(values) and values.view(np.uint64).max() >= size:
        raise IndexError(f"Indices {values.min()} to {values.max()} are not all in range({size}).")
    return values


@kernel
def gather_by(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Return the stable order of keys in `range(size)`, and where each key's run starts in it."""
    offsets = np.zeros(size + 2, np.int64)
    for key in keys:
        offsets[key + 2] += 1
    for key in range(2, size + 2):
        offsets[key] += offsets[key - 1]
    order = np.empty(len(keys), np.int64)
    for index, key in enumerate(keys):
        order[offsets[key + 1]] = index
        offsets[key + 1] += 1
    return order, offsets[:-1]
