"""Precisions that are weighted sums of a shared basis: what SPAM and EMLLT have in common."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians.backends.matrix_coordinates import MatrixCoordinates, scatters
from asrcov.gaussians.backends.quadratic import Quadratic
from asrcov.gaussians.family import Coordinates, Gaussians
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import chunks, invert, pack, unpack

_MOST_WHITENERS = 512
"""In a larger model, neighbouring Gaussians share a whitener, which bounds time and memory."""


class SubspaceGaussians(Gaussians):
    """Gaussians with precisions P_j = Σ_k λ_jk S_k (Povey 2006, equation 1)."""

    coefficients: Floats
    """(gaussians, basis size) The λ, which each subclass declares as a field."""

    @property
    @abstractmethod
    def packed_basis(self) -> Floats:
        """(basis size, dim (dim + 1) / 2) The S."""

    def covariances(self) -> Floats:
        return self.full_covariances()

    def full_covariances(self, gaussians: Ints | slice = slice(None)) -> Floats:
        return unpack(invert(self.coefficients[gaussians] @ self.packed_basis)[0])

    def coordinates(self) -> Coordinates:
        return SubspaceCoordinates(self, self.packed_basis)

    def _linear_weights(self, quadratic: Quadratic) -> Floats:
        """(gaussians, 1 + dim) The weights of the constant and linear terms of φ."""
        basis = self.packed_basis
        linear = [
            quadratic.linear_weights(self.means[chunk], self.coefficients[chunk] @ basis)
            for chunk in chunks(len(self.means))
        ]
        return np.concatenate(linear)


@dataclass(frozen=True, eq=False)
class SubspaceCoordinates(MatrixCoordinates[SubspaceGaussians]):
    """λ = λ₀ + δ / √(1 + r²), for a whitened step δ that would change P by Δ.

    With r² = tr(Σ₀ΔΣ₀Δ), this stays inside Dikin's ellipsoid, where P is positive definite.
    """

    basis: Floats
    """(basis size, dim (dim + 1) / 2), packed"""

    def _shape_owners(self) -> Ints:
        return self._each(len(self.basis))

    def _shaped(self, entries: Floats) -> SubspaceGaussians:
        steps = self._whiten(entries)
        for chunk in chunks(len(steps)):
            changes = self._changes(steps, chunk)
            steps[chunk] *= _shrinkage(changes)
        return replace(self.origin, coefficients=self.origin.coefficients + steps)  # type: ignore[call-arg]

    def _shape_gradient(self, entries: Floats, model: SubspaceGaussians, stats: Stats) -> Floats:
        """Apply the chain rule to ∂/∂λ_k = ½ tr S_k (cΣ − scatter): (gaussians, basis size)."""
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
