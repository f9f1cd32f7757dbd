"""Coordinates of diagonal Gaussians: means in standard deviations, and log variances."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians.family import Coordinates
from asrcov.gaussians.statistics import Stats

if TYPE_CHECKING:
    from asrcov.gaussians.diagonal import DiagonalGaussians


@dataclass(frozen=True, eq=False)
class DiagonalCoordinates(Coordinates):
    """Each Gaussian's (m, s), with μ = μ₀ + σ₀m and σ² = σ₀² exp(√2 s)."""

    origin: "DiagonalGaussians"

    @cached_property
    def owners(self) -> Ints:
        size, dim = self.origin.means.shape
        return np.repeat(np.arange(size), 2 * dim)

    def gaussians(self, vector: Floats) -> "DiagonalGaussians":
        origin = self.origin
        shifts, stretches = np.hsplit(vector.reshape(len(origin.means), -1), 2)
        return replace(
            origin,
            means=origin.means + np.sqrt(origin.variances) * shifts,
            variances=origin.variances * np.exp(np.sqrt(2) * stretches),
        )

    def gradient(self, vector: Floats, stats: Stats) -> Floats:
        model, counts = self.gaussians(vector), stats.counts[:, None]
        residuals = stats.sums - counts * model.means
        scatters = stats.diagonal().squares - model.means * (stats.sums + residuals)
        shifts = np.sqrt(self.origin.variances) * residuals / model.variances
        stretches = (scatters / model.variances - counts) / np.sqrt(2)
        return np.hstack([shifts, stretches]).ravel()
