"""Diagonal covariances."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from asrcov.base import Checked, Floats, Ints, Positive, stored
from asrcov.base.compiled import kernel
from asrcov.gaussians.family import Coordinates, Gaussians, LogLinear
from asrcov.gaussians.statistics import MIN_COUNT, VARIANCE_FLOOR, Stats, global_variances


@stored("diagonal_gaussians")
@dataclass(frozen=True, eq=False)
class DiagonalGaussians(Gaussians):
    """Gaussians with independent dimensions: φ(x) = (1, x, x²)."""

    variances: Floats
    """(gaussians, dim)"""

    def covariances(self) -> Floats:
        return self.variances

    def precisions(self) -> Floats:
        return 1 / self.variances

    def expand(self, features: Floats, group: int) -> Floats:
        return with_squares(features - self.centre)

    def log_linear(self) -> LogLinear:
        """Return (−½ Σ (log 2πσ² + μ²/σ²), μ/σ², −1/2σ²) for each Gaussian, with μ centred."""
        means, precisions = self.means - self.centre, self.precisions()
        constants = -0.5 * (np.log(2 * np.pi * self.variances) + precisions * means**2).sum(axis=1)
        return LogLinear(np.column_stack([constants, precisions * means, -0.5 * precisions]))

    def coordinates(self) -> Coordinates:
        return DiagonalCoordinates(self)

    @property
    def parameters(self) -> int:
        return 2 * self.means.size

    @property
    def multiply_adds(self) -> int:
        return self.parameters + len(self.centre)


@stored("diagonal")
@dataclass(frozen=True, kw_only=True)
class Diagonal(Checked, group="backend"):
    """One variance per dimension and Gaussian."""

    variance_floor: Positive = VARIANCE_FLOOR
    """The least variance, as a fraction of the variance of all the data."""
    min_count: Positive = MIN_COUNT
    """A Gaussian with fewer frames keeps its previous parameters."""
    full_statistics: ClassVar[bool] = False

    def estimate(self, stats: Stats, previous: Gaussians) -> DiagonalGaussians:
        """Return the ML estimate, μ = Σγx / Σγ and σ² = max(Σγx² / Σγ − μ², floor)."""
        stats = stats.diagonal()
        trained = (stats.counts >= self.min_count)[:, None]
        variances = np.maximum(stats.variances(), self.variance_floor * global_variances(stats))
        return DiagonalGaussians(
            np.where(trained, stats.means(), previous.means),
            np.where(trained, variances, previous.diagonal_covariances()),
        )


@dataclass(frozen=True, eq=False)
class DiagonalCoordinates(Coordinates):
    """Each Gaussian's (m, s), with μ = μ₀ + σ₀m and σ² = σ₀² exp(√2 s)."""

    origin: DiagonalGaussians

    @cached_property
    def owners(self) -> Ints:
        size, dim = self.origin.means.shape
        return np.repeat(np.arange(size), 2 * dim)

    def gaussians(self, vector: Floats) -> DiagonalGaussians:
        origin = self.origin
        shifts, log_scales = np.hsplit(vector.reshape(len(origin.means), -1), 2)
        return replace(
            origin,
            means=origin.means + np.sqrt(origin.variances) * shifts,
            variances=origin.variances * np.exp(np.sqrt(2) * log_scales),
        )

    def gradient(self, vector: Floats, stats: Stats) -> Floats:
        """Return σ₀ Σw(x − μ) / σ² and (Σw(x − μ)² / σ² − Σw) / √2, as (gaussians · 2 dim,)."""
        model, counts = self.gaussians(vector), stats.counts[:, None]
        residuals = stats.sums - counts * model.means
        scatters = stats.diagonal().squares - model.means * (stats.sums + residuals)
        shifts = np.sqrt(self.origin.variances) * residuals / model.variances
        log_scales = (scatters / model.variances - counts) / np.sqrt(2)
        return np.hstack([shifts, log_scales]).ravel()


@kernel
def with_squares(values: Floats) -> Floats:
    """Return (1, y, y²) for each row y."""
    frames, dim = values.shape
    expanded = np.empty((frames, 1 + 2 * dim), np.float32)
    for frame in range(frames):
        expanded[frame, 0] = 1
        linear, squares = expanded[frame, 1:], expanded[frame, 1 + dim :]
        for i in range(dim):
            linear[i] = values[frame, i]
            squares[i] = values[frame, i] * values[frame, i]
    return expanded
