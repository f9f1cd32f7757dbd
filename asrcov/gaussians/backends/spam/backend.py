"""Precisions in a shared subspace: Povey, "SPAM and full covariance for speech recognition"."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_choice, require_count, require_flag
from asrcov.base.records import stored
from asrcov.gaussians.backends.diag import DiagonalGaussians
from asrcov.gaussians.backends.quadratic import Quadratic
from asrcov.gaussians.backends.spam.basis import (
    basis_weights,
    improve_basis,
    principal_basis,
    steady_precisions,
)
from asrcov.gaussians.backends.spam.coefficients import UPDATES, Fit
from asrcov.gaussians.backends.structured import Structured
from asrcov.gaussians.backends.subspace import SubspaceGaussians
from asrcov.gaussians.family import Gaussians, LogLinear
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import congruent, dimension, invert, pack, unpack


@stored("spam_gaussians")
@dataclass(frozen=True, eq=False)
class SpamGaussians(SubspaceGaussians):
    """Gaussians with precisions `P_j = Σ_k λ_jk S_k`: φ(x) = (1, x, x'S_k x)."""

    basis: Floats
    """(basis size, dim, dim) The symmetric matrices S."""
    coefficients: Floats
    """(gaussians, basis size) The weights λ."""

    @classmethod
    def from_diagonal(cls, gaussians: DiagonalGaussians) -> "SpamGaussians":
        """Return the same Gaussians in the basis of diagonal units."""
        units = np.eye(gaussians.means.shape[1])
        return cls(gaussians.means, units[:, :, None] * units, gaussians.precisions())

    @property
    def packed_basis(self) -> Floats:
        return pack(self.basis)

    def precisions(self) -> Floats:
        return np.tensordot(self.coefficients, self.basis, 1)

    def expand(self, features: Floats, group: int) -> Floats:
        products, linear = self._quadratic.expand(features), 1 + features.shape[1]
        return np.hstack([products[:, :linear], products[:, linear:] @ self._forms])

    def log_linear(self) -> LogLinear:
        linear = self._linear_weights(self._quadratic)
        return LogLinear(np.hstack([linear, self.coefficients]))

    @property
    def parameters(self) -> int:
        return self.means.size + self.coefficients.size + self.shared_parameters

    @property
    def shared_parameters(self) -> int:
        return pack(self.basis).size

    @property
    def multiply_adds(self) -> int:
        return self.parameters + self._quadratic.multiply_adds

    @cached_property
    def _quadratic(self) -> Quadratic:
        typical = np.tensordot(self.coefficients.mean(axis=0), self.basis, 1)
        return Quadratic.around(self.centre, typical)

    @cached_property
    def _forms(self) -> Floats:
        return self._quadratic.product_weights(pack(self.basis)).T.astype(np.float32, order="C")


@stored("spam")
@dataclass(frozen=True, kw_only=True)
class Spam(Structured):
    """Each precision is its own weighted sum of a few matrices that all Gaussians share."""

    basis_size: int = 80
    """The paper's D. At most dim (dim + 1) / 2 are used, which is full covariance."""
    optimize_basis: bool = True
    """Whether to improve the basis (section 3.2), or leave it as PCA first gave it."""
    basis_iterations: int = 10
    """The most steps of the basis in one M-step."""
    pca: str = "precisions"
    """Whether the first basis is the PCA of "precisions" or, as printed, of "covariances"."""
    update: str = "newton"
    """The coefficients' step: "newton", or the paper's gradient step, "povey"."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("backend.basis_size", self.basis_size, 1)
        require_count("backend.basis_iterations", self.basis_iterations, 1)
        require_flag("backend.optimize_basis", self.optimize_basis)
        require_choice("backend.pca", self.pca, ("precisions", "covariances"))
        require_choice("backend.update", self.update, UPDATES)

    def estimate(self, stats: Stats, previous: Gaussians) -> SpamGaussians:
        """Fit the basis, and then every Gaussian's coefficients.

        The basis sees only some Gaussians, so it can suit the whole model less than that of
        `previous` did. The old basis is then kept, with principal components to fill it up.
        """
        counts, means, samples = self._samples(stats, previous)
        values, vectors = np.linalg.eigh(unpack(counts @ samples / counts.sum()))
        normaliser = vectors / np.sqrt(values) @ vectors.T
        samples = congruent(samples, normaliser).astype(np.float32)  # Equation 3.
        size = min(self.basis_size, samples.shape[1])

        identity = pack(np.eye(len(values)) / np.sqrt(len(values)))
        cold = identity[None], np.ones((len(means), 1))
        nested = _nested(previous, size, normaliser)
        kept, start = nested if nested and isinstance(previous, SpamGaussians) else cold
        basis, fit = self._fit(kept, start, size, samples, counts, self.optimize_basis)
        if nested and counts @ fit.objectives < counts @ _objectives(*nested, samples):
            basis, fit = self._fit(*nested, size, samples, counts, optimize=False)
        matrices = unpack(congruent(basis, normaliser))  # Equation 4, corrected.
        return SpamGaussians(means, matrices, fit.coefficients.astype(np.float64))

    def _fit(
        self,
        kept: Floats,
        start: Floats,
        size: int,
        samples: Floats,
        counts: Floats,
        optimize: bool,
    ) -> tuple[Floats, Fit]:
        """Return a basis grown from `kept`, and a fit that began at coefficients of `kept`."""
        dim, update = dimension(samples), UPDATES[self.update]
        largest = np.argsort(-counts, kind="stable")[: dim**2]
        chosen, weights = samples[largest], basis_weights(counts[largest], dim)
        basis = principal_basis(kept, size, chosen, counts[largest], self.pca == "precisions")
        # Their projections are the start of section 4.1, which is exact in a complete basis.
        complete = size == samples.shape[1]
        inverses = invert(samples)[0] if complete else steady_precisions(samples, counts)
        start = np.pad(start, ((0, 0), (0, size - len(kept))))
        typical = weights @ start[largest]  # Positive definite, because its terms are.
        if optimize and not complete:
            rows = basis.astype(np.float32)
            fit = update.fit(rows, chosen, [start[largest], inverses[largest] @ rows.T])
            old = basis
            basis, fit = improve_basis(old, fit, chosen, weights, update, self.basis_iterations)
            start = start @ (old @ basis.T)
            start[largest], typical = fit.coefficients, weights @ fit.coefficients
        rows = basis.astype(np.float32)
        return basis, update.fit(rows, samples, [start, inverses @ rows.T, typical])


def _nested(previous: Gaussians, size: int, normaliser: Floats) -> tuple[Floats, Floats] | None:
    """Return a model's whitened orthonormal basis and coefficients, if `size` can hold them."""
    if isinstance(previous, DiagonalGaussians):
        previous = SpamGaussians.from_diagonal(previous)
    if not isinstance(previous, SpamGaussians) or len(previous.basis) > size:
        return None
    columns, triangle = np.linalg.qr(congruent(pack(previous.basis), np.linalg.inv(normaliser)).T)
    return columns.T, previous.coefficients @ triangle.T


def _objectives(basis: Floats, coefficients: Floats, samples: Floats) -> Floats:
    basis, coefficients = basis.astype(np.float32), coefficients.astype(np.float32)
    return Fit.at(coefficients, basis, samples @ basis.T).objectives
