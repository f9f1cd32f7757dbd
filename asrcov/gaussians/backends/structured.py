"""The settings that the backends between diagonal and full have in common."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_count
from asrcov.gaussians.backends.full import Full
from asrcov.gaussians.family import Backend, Gaussians
from asrcov.gaussians.floors import MIN_COUNT, VARIANCE_FLOOR
from asrcov.gaussians.statistics import Stats


@dataclass(frozen=True, kw_only=True)
class Structured:
    """A backend that fits its structure to the covariances that `Full` gives.

    Those are floored, so no step can collapse a Gaussian that has fewer frames than dimensions.
    """

    tau: float | str = "auto"
    """This and the settings below are those of `Full`. The papers' unsmoothed forms have 0."""
    target: str = "diagonal"
    variance_floor: float = VARIANCE_FLOOR
    min_count: float = MIN_COUNT
    full_statistics: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._full()

    def chosen_tau(self, stats: Stats, previous: Gaussians) -> float:
        """Return the τ with which these statistics are smoothed."""
        return self._full().chosen_tau(stats, previous)

    def _samples(self, stats: Stats, previous: Gaussians) -> tuple[Floats, Floats, Floats]:
        """Return positive counts, means and packed covariances."""
        return np.maximum(stats.counts, 1e-10), *self._full().moments(stats, previous)

    def _full(self) -> Full:
        return Full(
            tau=self.tau,
            target=self.target,
            variance_floor=self.variance_floor,
            min_count=self.min_count,
        )


@dataclass(frozen=True, kw_only=True)
class Iterated(Structured):
    """One whose M-step updates its parts in turn."""

    iterations: int = 10
    """Updates of the shared parameters in one M-step."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("backend.iterations", self.iterations, 1)


def with_chosen_tau(backend: Backend, stats: Stats, previous: Gaussians) -> Backend:
    """Return the backend with an automatic τ fixed at what it is for these statistics."""
    if isinstance(backend, Full | Structured):
        return replace(backend, tau=backend.chosen_tau(stats, previous))
    return backend
