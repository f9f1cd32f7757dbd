"""Coordinates of precisions that are weighted sums of a fixed basis: SPAM and EMLLT."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians.matrix_coordinates import MatrixCoordinates, scatters
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import chunks, pack, unpack

if TYPE_CHECKING:
    from asrcov.gaussians.emllt import EmlltGaussians
    from asrcov.gaussians.spam import SpamGaussians

Subspace: TypeAlias = "SpamGaussians | EmlltGaussians"

_MOST_WHITENERS = 512
"""In a larger model, neighbouring Gaussians share a whitener, which bounds time and memory."""


@dataclass(frozen=True, eq=False)
class SubspaceCoordinates(MatrixCoordinates[Subspace]):
    """λ = λ₀ + δ / √(1 + r²), for a whitened step δ that would change P by Δ.

    With r² = tr(Σ₀ΔΣ₀Δ), this stays inside Dikin's ellipsoid, where P is positive definite.
    """

    basis: Floats
    """(basis size, dim (dim + 1) / 2), packed"""

    def _shape_owners(self) -> Ints:
        return self._each(len(self.basis))

    def _shaped(self, entries: Floats) -> Subspace:
        steps = self._whiten(entries)
        for chunk in chunks(len(steps)):
            changes = self._changes(steps, chunk)
            steps[chunk] *= _shrinkage(changes)
        return replace(self.origin, coefficients=self.origin.coefficients + steps)

    def _shape_gradient(self, entries: Floats, model: Subspace, stats: Stats) -> Floats:
        steps = self._whiten(entries)
        gradient = np.empty_like(steps)
        for chunk in chunks(len(steps)):
            expected = stats.counts[chunk, None, None] * model.full_covariances(chunk)
            plain = 0.5 * pack(expected - scatters(stats, model.means, chunk)) @ self.basis.T
            changes, roots = self._changes(steps, chunk), self._roots[chunk]
            outward = pack(roots @ changes @ roots.mT) @ self.basis.T  # The gradient of r² / 2.
            shrinkage, along = _shrinkage(changes), np.vecdot(plain, steps[chunk])[:, None]
            gradient[chunk] = shrinkage * plain - shrinkage**3 * along * outward
        return self._whiten(gradient, transpose=True)

    def _changes(self, steps: Floats, chunk: slice) -> Floats:
        """Return L'ΔL, whose norm is r."""
        roots = self._roots[chunk]
        return roots.mT @ unpack(steps[chunk] @ self.basis) @ roots

    def _whiten(self, values: Floats, transpose: bool = False) -> Floats:
        values = values.reshape(self.origin.coefficients.shape)
        products = np.empty(values.shape)
        for block, whitener, scales in self._whiteners:
            products[block] = scales * values[block] @ (whitener if transpose else whitener.T)
        return products

    @cached_property
    def _whiteners(self) -> list[tuple[slice, Floats, Floats]]:
        """For each block of Gaussians, T with T'FT = I, and its members' scales.

        F is the Fisher information ½ tr(ΣS_kΣS_l) at the members' typical covariance.
        """
        size, dim = self.origin.means.shape
        width, matrices, whiteners = -(-size // _MOST_WHITENERS), unpack(self.basis), []
        for start in range(0, size, width):
            roots = self._roots[block := slice(start, start + width)]
            volumes = np.exp(2 * np.log(roots.diagonal(0, 1, 2)).mean(axis=1))[:, None]
            root = np.linalg.cholesky((roots @ roots.mT / volumes[:, :, None]).mean(axis=0))
            rows = pack(root.T @ matrices @ root)
            information = 0.5 * rows @ rows.T
            information += np.diag(1e-8 * information.diagonal())
            whitener = np.linalg.inv(np.linalg.cholesky(information)).T
            traces = ((np.linalg.inv(root) @ roots) ** 2).sum(axis=(1, 2))
            whiteners.append((block, whitener, dim / traces[:, None]))
        return whiteners


def _shrinkage(changes: Floats) -> Floats:
    shrinkage: Floats = (1 + (changes**2).sum(axis=(1, 2))) ** -0.5
    return shrinkage[:, None]
