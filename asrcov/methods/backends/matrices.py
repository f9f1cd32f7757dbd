"""What the families with whole covariance matrices share: an expansion, and coordinates."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.gaussians import Coordinates, Gaussians, Stats
from asrcov.gaussians.symmetric import chunks, congruent, invert, pack, scales, unpack

# The expansion in products of whitened dimensions, which full and SPAM Gaussians share.


@dataclass(frozen=True, eq=False)
class Quadratic:
    """φ(x) = (1, y, the lower triangle of yy'), where y = (x - centre) · whitener."""

    centre: Floats
    whitener: Floats

    @classmethod
    def around(cls, centre: Floats, precision: Floats) -> "Quadratic":
        """Return the expansion in whose space a typical (dim, dim) precision is the identity."""
        return cls(centre, np.linalg.cholesky(precision).astype(np.float32))

    @property
    def multiply_adds(self) -> int:
        """The cost of expanding one frame."""
        dim = len(self.centre)
        return dim * dim + dim * (dim + 1) // 2

    def expand(self, features: Floats) -> Floats:
        """(frames, 1 + dim + dim (dim + 1) / 2) float32"""
        return _with_products((features - self.centre) @ self.whitener)

    def linear_weights(self, means: Floats, precisions: Floats) -> Floats:
        """Return the weights of (1, y), (gaussians, 1 + dim), for packed precisions P.

        They give ½ (log det P − dim log 2π − μ'Pμ) + μ'Px, with μ and x centred.
        """
        offsets = means - self.centre
        linear = (unpack(precisions) @ offsets[:, :, None])[:, :, 0]
        normalisers = invert(precisions)[1] - means.shape[1] * np.log(2 * np.pi)
        constants = 0.5 * (normalisers - np.vecdot(linear, offsets))
        return np.column_stack([constants, linear @ self._inverse_whitener().T])

    def product_weights(self, precisions: Floats) -> Floats:
        """Return the weights of yy' that give `-x'Px / 2`, for each packed P."""
        return congruent(precisions, self._inverse_whitener()) * (-0.5 * scales(len(self.centre)))

    def _inverse_whitener(self) -> Floats:
        return np.linalg.inv(self.whitener.astype(np.float64))


@kernel
def _with_products(values: Floats) -> Floats:
    frames, dim = values.shape
    expanded = np.empty((frames, 1 + dim + dim * (dim + 1) // 2), np.float32)
    for frame in range(frames):
        expanded[frame, 0] = 1
        for i in range(dim):
            value, products = values[frame, i], expanded[frame, 1 + dim + i * (i + 1) // 2 :]
            expanded[frame, 1 + i] = value
            for j in range(i + 1):
                products[j] = value * values[frame, j]
    return expanded


# What the coordinates of all families with full covariance matrices have in common.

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


# Precisions that are weighted sums of a shared basis: what SPAM and EMLLT have in common.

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
        for block, whitener, sizes in self._whiteners:
            products[block] = sizes * values[block] @ (whitener if transpose else whitener.T)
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
