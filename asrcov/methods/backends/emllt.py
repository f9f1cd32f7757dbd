"""Precisions in a rank-one basis: the extended maximum likelihood linear transformation.

See Huang et al., "Large vocabulary conversational speech recognition with the extended maximum
likelihood linear transformation (EMLLT) model" (2002).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base import Count, Floats, InputError, Ints, Natural, stored
from asrcov.base.compiled import kernel
from asrcov.gaussians import Gaussians, LogLinear, Stats
from asrcov.gaussians.symmetric import chunks, invert, pack, unpack
from asrcov.methods.backends.facilt import FaciltGaussians
from asrcov.methods.backends.full import Iterated
from asrcov.methods.backends.matrices import Quadratic, SubspaceGaussians
from asrcov.methods.backends.semitied import semitied_transform
from asrcov.parallel import parallel_map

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

    basis_size: Count = 80
    """The directions: at least dim, which is semi-tied. At most dim (dim + 1) / 2 are used."""
    iterations: Count = 20
    seed: Natural | None = None
    """For the first directions. By default, the run's."""

    def check_dimension(self, dim: int) -> None:
        if self.basis_size < dim:
            problem = f"backend.basis_size is {self.basis_size}, below the {dim} dimensions"
            raise InputError(f"{problem} of the features. Give {dim} or more.")

    def estimate(self, stats: Stats, previous: Gaussians) -> EmlltGaussians:
        """EmlltFit the directions to a draw of the Gaussians, then every Gaussian's coefficients.

        If the new directions suit the whole model less than the start did, the old are kept.
        """
        counts, means, samples = self._samples(stats, previous)
        self.check_dimension(means.shape[1])
        size = min(self.basis_size, samples.shape[1])
        drawn, weights = _draw(counts)
        if isinstance(previous, EmlltGaussians) and len(previous.directions) <= size:
            start = EmlltFit.at(previous.directions, previous.coefficients, samples)
        else:
            transform = _global_transform(previous)
            transform = semitied_transform(unpack(samples[drawn]), weights, start=transform)
            start = EmlltFit.at(transform, 1 / (samples @ outer_products(transform).T), samples)
        start = start.extended(
            size, drawn[np.argsort(-counts[drawn], kind="stable")], self.seed or 0
        )

        part = EmlltFit.at(start.directions, start.coefficients[drawn], samples[drawn])
        for _ in range(self.iterations):
            part = part.with_better_coefficients(sweeps=2).with_better_directions(weights)
        coefficients = start.coefficients.copy()
        coefficients[drawn] = part.coefficients
        fit = (
            EmlltFit.at(part.directions, coefficients, samples)
            .repaired()
            .with_better_coefficients()
        )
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


# EMLLT's updates of coefficients and of directions. Symmetric matrices are packed.

_HALVINGS = 8
_DAMPING = 1e-3
_TOLERANCE = 1e-4
"""A Gaussian is done once a sweep gains less log-likelihood per frame and dimension than this."""


def outer_products(directions: Floats) -> Floats:
    """Return aa', packed, for each row a."""
    return pack(directions[:, :, None] * directions[:, None, :])


@dataclass(frozen=True, eq=False)
class EmlltFit:
    """Directions and coefficients, and how well they fit the sample covariances."""

    directions: Floats
    coefficients: Floats
    samples: Floats
    covariances: Floats
    objectives: Floats
    """(gaussians,) ½ (log det P − tr PW), or -inf where P is not positive definite."""

    @classmethod
    def at(cls, directions: Floats, coefficients: Floats, samples: Floats) -> "EmlltFit":
        """Evaluate (size, dim) directions and (gaussians, size) coefficients."""
        precisions = coefficients @ outer_products(directions)
        covariances, log_determinants = invert(precisions)
        objectives = 0.5 * (log_determinants - np.vecdot(precisions, samples))
        return cls(directions, coefficients, samples, covariances, objectives)

    def extended(self, size: int, gaussians: Ints, seed: int) -> "EmlltFit":
        """Add directions of zero weight: those in which the listed Gaussians fit worst."""
        if not (missing := size - len(self.directions)):
            return self
        chosen = gaussians[:missing]
        whiteners = np.linalg.inv(np.linalg.cholesky(unpack(self.covariances[chosen])))
        values, vectors = np.linalg.eigh(whiteners @ unpack(self.samples[chosen]) @ whiteners.mT)
        order = np.argsort(np.log(values) - values, axis=1)
        ranks, sources = np.divmod(np.arange(missing), len(chosen))
        axes = vectors[sources, :, order[sources, ranks % order.shape[1]]]
        axes += 0.05 * np.random.default_rng(seed).normal(size=axes.shape)  # So none repeats.
        directions = np.vstack([self.directions, (axes[:, None] @ whiteners[sources])[:, 0]])
        coefficients = np.pad(self.coefficients, ((0, 0), (0, missing)))
        return EmlltFit(directions, coefficients, self.samples, self.covariances, self.objectives)

    def repaired(self) -> "EmlltFit":
        """Give positive coefficients to the Gaussians whose precision is not positive definite."""
        if not (broken := np.isinf(self.objectives)).any():
            return self
        (size, dim), coefficients = self.directions.shape, self.coefficients.copy()
        coefficients[broken] = (
            dim / size / (self.samples[broken] @ outer_products(self.directions).T)
        )
        return EmlltFit.at(self.directions, coefficients, self.samples)

    def with_better_coefficients(self, sweeps: int = 10) -> "EmlltFit":
        """Maximise over each λ in turn, by adding 1 / a'Wa − 1 / a'Σa to it."""
        directions = np.array(self.directions, order="C")
        coefficients = np.array(self.coefficients, order="C")
        variances = self.samples @ outer_products(directions).T

        def improve(chunk: slice) -> None:
            covariances = unpack(self.covariances[chunk])
            _sweep(coefficients[chunk], covariances, variances[chunk], directions, sweeps)

        parallel_map(improve, chunks(len(coefficients)))
        return EmlltFit.at(directions, coefficients, self.samples)

    def with_better_directions(self, weights: Floats) -> "EmlltFit":
        """Take a step of Fisher scoring for each direction, halved until the objective rises.

        The gradient in a_k is Σ_j c_j λ_jk (Σ_j − W_j) a_k, for (gaussians,) weights c.
        """
        weighted = (weights[:, None] * self.coefficients).T
        gradients = (
            unpack(weighted @ (self.covariances - self.samples)) @ self.directions[..., None]
        )
        variances = self.covariances @ outer_products(self.directions).T
        shares = self.coefficients * variances  # The damping holds directions that are little used.
        information = (weights * ((shares**2 + _DAMPING) / variances).T) @ self.covariances
        steps = np.linalg.solve(unpack(information), gradients)[:, :, 0]
        for _ in range(_HALVINGS):
            trial = EmlltFit.at(self.directions + steps, self.coefficients, self.samples)
            if weights @ trial.objectives > weights @ self.objectives:
                return trial
            steps /= 2
        return self


@kernel
def _sweep(
    coefficients: Floats, covariances: Floats, variances: Floats, directions: Floats, sweeps: int
) -> None:
    """Add 1 / a'Wa − 1 / a'Σa to each λ, which is optimal and keeps Σ positive definite."""
    size, dim = directions.shape
    image = np.empty(dim)
    for gaussian in range(len(coefficients)):
        covariance = covariances[gaussian]
        for _ in range(sweeps):
            gain = 0.0
            for k in range(size):
                modelled, observed = 0.0, variances[gaussian, k]
                for i in range(dim):
                    total = 0.0
                    for j in range(dim):
                        total += covariance[i, j] * directions[k, j]
                    image[i] = total
                    modelled += total * directions[k, i]
                coefficients[gaussian, k] += 1 / observed - 1 / modelled
                ratio = observed / modelled
                gain += 0.5 * (ratio - 1 - np.log(ratio))
                for i in range(dim):  # Sherman and Morrison's update.
                    scale = (ratio - 1) / modelled * image[i]
                    for j in range(dim):
                        covariance[i, j] += scale * image[j]
            if gain < _TOLERANCE * dim:
                break
