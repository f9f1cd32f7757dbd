"""What the coordinates of all families with full covariance matrices have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians.family import Coordinates, Gaussians
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import chunks

Family = TypeVar("Family", bound=Gaussians)


@dataclass(frozen=True, eq=False)
class MatrixCoordinates(Coordinates, Generic[Family]):
    """Every Gaussian's m, with μ = μ₀ + Lm and Σ₀ = LL', and then the family's own entries."""

    origin: Family

    @abstractmethod
    def _shape_owners(self) -> Ints:
        """Return the owners of the family's entries."""

    @abstractmethod
    def _shaped(self, entries: Floats) -> Family:
        """Return the origin with the covariances that the family's entries give."""

    @abstractmethod
    def _shape_gradient(self, entries: Floats, model: Family, stats: Stats) -> Floats:
        """Return the gradient in the family's entries, at which the model is given."""

    @cached_property
    def owners(self) -> Ints:
        return np.concatenate([self._each(self.origin.means.shape[1]), self._shape_owners()])

    def gaussians(self, vector: Floats) -> Family:
        means = self.origin.means
        shifts = self._roots @ vector[: means.size].reshape(*means.shape, 1)
        return self._shaped(vector[means.size :]).with_means(means + shifts[:, :, 0])

    def gradient(self, vector: Floats, stats: Stats) -> Floats:
        """Return L'P Σw(x − μ) for the means, and then the family's own entries."""
        model = self.gaussians(vector)
        residuals = stats.sums - stats.counts[:, None] * model.means
        shifts = self._roots.mT @ (model.precisions() @ residuals[:, :, None])
        shapes = self._shape_gradient(vector[model.means.size :], model, stats)
        return np.concatenate([shifts.ravel(), shapes.ravel()])

    def _each(self, entries: int) -> Ints:
        """Return the owners of so many entries for each Gaussian."""
        return np.repeat(np.arange(len(self.origin.means)), entries)

    @cached_property
    def _roots(self) -> Floats:
        """(gaussians, dim, dim) L"""
        roots = self.origin.covariances()
        for chunk in chunks(len(roots)):
            roots[chunk] = np.linalg.cholesky(roots[chunk])
        return roots


def scatters(stats: Stats, means: Floats, chunk: slice) -> Floats:
    """Return Σ w (x − μ)(x − μ)' for some Gaussians. It needs no division by signed counts."""
    halves = stats.sums[chunk] - 0.5 * stats.counts[chunk, None] * means[chunk]
    pair = np.dstack([halves, means[chunk]])
    result: Floats = stats.squares[chunk] - pair @ pair[:, :, ::-1].mT.copy()
    return result
