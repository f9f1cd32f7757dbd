"""Precisions in a rank-one basis: the extended maximum likelihood linear transformation.

See Huang et al., "Large vocabulary conversational speech recognition with the extended maximum
likelihood linear transformation (EMLLT) model" (2002).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.checks import require_count
from asrcov.base.errors import InputError
from asrcov.base.records import stored
from asrcov.gaussians.backends.emllt.fit import Fit, outer_products
from asrcov.gaussians.backends.facilt.gaussians import FaciltGaussians
from asrcov.gaussians.backends.quadratic import Quadratic
from asrcov.gaussians.backends.semitied import semitied_transform
from asrcov.gaussians.backends.structured import Iterated
from asrcov.gaussians.backends.subspace import SubspaceGaussians
from asrcov.gaussians.family import Gaussians, LogLinear
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import unpack

_DRAWS = 800
"""The directions are fitted to at most so many Gaussians."""


@stored("emllt_gaussians")
@dataclass(frozen=True, eq=False)
class EmlltGaussians(SubspaceGaussians):
    """Gaussians with precisions `P_j = Σ_k λ_jk a_k a_k'`: φ(x) = (1, x, (a_k · x)²)."""

    directions: Floats
    """(basis size, dim) The vectors a."""
    coefficients: Floats
    """(gaussians, basis size) The weights λ, some of which may be negative."""

    def precisions(self) -> Floats:
        return unpack(self.coefficients @ self.packed_basis)

    def expand(self, features: Floats, group: int) -> Floats:
        dim = features.shape[1]
        expanded = np.ones((len(features), 1 + self._projection.shape[1]), np.float32)
        np.matmul(features - self.centre, self._projection, out=expanded[:, 1:])
        expanded[:, 1 + dim :] **= 2
        return expanded

    def log_linear(self) -> LogLinear:
        linear = self._linear_weights(self._quadratic)
        return LogLinear(np.hstack([linear, -0.5 * self.coefficients]))

    @property
    def parameters(self) -> int:
        return self.means.size + self.coefficients.size + self.directions.size

    @property
    def shared_parameters(self) -> int:
        return self.directions.size

    @property
    def multiply_adds(self) -> int:
        return self.parameters + int(self.means.shape[1]) ** 2 + len(self.directions)

    @cached_property
    def packed_basis(self) -> Floats:
        return outer_products(self.directions)

    @cached_property
    def _quadratic(self) -> Quadratic:
        return Quadratic.around(
            self.centre, unpack(self.coefficients.mean(axis=0) @ self.packed_basis)
        )

    @cached_property
    def _projection(self) -> Floats:
        return np.hstack([self._quadratic.whitener, self.directions.T]).astype(np.float32)


@stored("emllt")
@dataclass(frozen=True, kw_only=True)
class Emllt(Iterated):
    """Each precision is its own weighted sum of rank-one matrices that all Gaussians share."""

    basis_size: int = 80
    """The directions: at least dim, which is semi-tied. At most dim (dim + 1) / 2 are used."""
    iterations: int = 20
    seed: int | None = None
    """For the first directions. By default, the run's."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.seed is not None:
            require_count("backend.seed", self.seed, 0)
        require_count("backend.basis_size", self.basis_size, 1)

    def check_dimension(self, dim: int) -> None:
        if self.basis_size < dim:
            problem = f"backend.basis_size is {self.basis_size}, below the {dim} dimensions"
            raise InputError(f"{problem} of the features. Give {dim} or more.")

    def estimate(self, stats: Stats, previous: Gaussians) -> EmlltGaussians:
        """Fit the directions to a draw of the Gaussians, then every Gaussian's coefficients.

        If the new directions suit the whole model less than the start did, the old are kept.
        """
        counts, means, samples = self._samples(stats, previous)
        self.check_dimension(means.shape[1])
        size = min(self.basis_size, samples.shape[1])
        drawn, weights = _draw(counts)
        if isinstance(previous, EmlltGaussians) and len(previous.directions) <= size:
            start = Fit.at(previous.directions, previous.coefficients, samples)
        else:
            transform = _global_transform(previous)
            transform = semitied_transform(unpack(samples[drawn]), weights, start=transform)
            start = Fit.at(transform, 1 / (samples @ outer_products(transform).T), samples)
        start = start.extended(
            size, drawn[np.argsort(-counts[drawn], kind="stable")], self.seed or 0
        )

        part = Fit.at(start.directions, start.coefficients[drawn], samples[drawn])
        for _ in range(self.iterations):
            part = part.with_better_coefficients(sweeps=2).with_better_directions(weights)
        coefficients = start.coefficients.copy()
        coefficients[drawn] = part.coefficients
        fit = Fit.at(part.directions, coefficients, samples).repaired().with_better_coefficients()
        if counts @ fit.objectives < counts @ start.objectives:
            fit = start.with_better_coefficients()
        return EmlltGaussians(means, fit.directions, fit.coefficients)


def _draw(counts: Floats) -> tuple[Ints, Floats]:
    """Return Gaussians and weights that stand for all of them, by systematic sampling."""
    if len(counts) <= _DRAWS:
        return np.arange(len(counts)), counts
    marks = (np.arange(_DRAWS) + 0.5) * counts.sum() / _DRAWS
    drawn, repeats = np.unique(np.searchsorted(np.cumsum(counts), marks), return_counts=True)
    return drawn, repeats.astype(np.float64)


def _global_transform(previous: Gaussians) -> Floats | None:
    if isinstance(previous, FaciltGaussians) and len(previous.matrices) == 1:
        transform: Floats = previous.matrices[0]
        return transform
    return None
