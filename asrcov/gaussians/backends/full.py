"""Full covariances, smoothed as in Povey, "SPAM and full covariance for speech recognition"."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.checks import require_choice
from asrcov.base.errors import InputError
from asrcov.base.records import stored
from asrcov.gaussians.backends.matrix_coordinates import MatrixCoordinates, scatters
from asrcov.gaussians.backends.quadratic import Quadratic
from asrcov.gaussians.backends.shrinkage import choose_tau
from asrcov.gaussians.family import Coordinates, Gaussians, LogLinear
from asrcov.gaussians.floors import MIN_COUNT, VARIANCE_FLOOR, check_floors, global_covariance
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import chunks, fill, floored, invert, pack, unpack


@stored("full_gaussians")
@dataclass(frozen=True, eq=False)
class FullGaussians(Gaussians):
    """Gaussians with unconstrained covariances: φ(x) = (1, x, the lower triangle of xx')."""

    packed_precisions: Floats
    """(gaussians, dim (dim + 1) / 2)"""

    @classmethod
    def from_moments(cls, means: Floats, covariances: Floats) -> "FullGaussians":
        """Return the Gaussians with these (gaussians, dim, dim) covariances."""
        return cls(means, invert(pack(covariances))[0])

    @classmethod
    def from_precisions(cls, means: Floats, precisions: Floats) -> "FullGaussians":
        """Return the Gaussians with these (gaussians, dim, dim) precisions."""
        return cls(means, pack(precisions))

    def covariances(self) -> Floats:
        return self.full_covariances()

    def full_covariances(self, gaussians: Ints | slice = slice(None)) -> Floats:
        return unpack(invert(self.packed_precisions[gaussians])[0])

    def precisions(self) -> Floats:
        return unpack(self.packed_precisions)

    def expand(self, features: Floats, group: int) -> Floats:
        return self._quadratic.expand(features)

    def log_linear(self) -> LogLinear:
        (size, dim), quadratic = self.means.shape, self._quadratic
        weights = np.empty((size, 1 + dim + self.packed_precisions.shape[1]), np.float32)
        for chunk in chunks(size):
            precisions = self.packed_precisions[chunk]
            weights[chunk, : 1 + dim] = quadratic.linear_weights(self.means[chunk], precisions)
            weights[chunk, 1 + dim :] = quadratic.product_weights(precisions)
        return LogLinear(weights)

    def coordinates(self) -> Coordinates:
        return FullCoordinates(self)

    @property
    def parameters(self) -> int:
        return self.means.size + self.packed_precisions.size

    @property
    def multiply_adds(self) -> int:
        return self.parameters + self._quadratic.multiply_adds

    @cached_property
    def _quadratic(self) -> Quadratic:
        return Quadratic.around(self.centre, unpack(self.packed_precisions.mean(axis=0)))


@stored("full")
@dataclass(frozen=True, kw_only=True)
class Full:
    """Unconstrained covariances, shrunk toward a simpler target where data is scarce."""

    tau: float | str = 100.0
    """The count at which a covariance lies halfway between sample and target, or "auto"."""
    target: str = "diagonal"
    """The Gaussian's own "diagonal", or its "state"'s pooled covariance."""
    variance_floor: float = VARIANCE_FLOOR
    """The least variance in any direction, as a fraction of that of all the data."""
    min_count: float = MIN_COUNT
    """A Gaussian with fewer frames keeps its previous parameters."""
    full_statistics: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_floors(self.variance_floor, self.min_count)
        if self.tau != "auto" and not (isinstance(self.tau, int | float) and self.tau >= 0):
            raise InputError(f"backend.tau is {self.tau!r}. Give frames, 0 or more, or auto.")
        require_choice("backend.target", self.target, ("diagonal", "state"))

    def estimate(self, stats: Stats, previous: Gaussians) -> FullGaussians:
        """Return the smoothed estimate (section 5)."""
        means, covariances = self.moments(stats, previous)
        return FullGaussians(means, invert(covariances)[0])

    def moments(self, stats: Stats, previous: Gaussians) -> tuple[Floats, Floats]:
        """Return the means, (gaussians, dim), and packed covariances, (gaussians, entries).

        A sample covariance W of c frames becomes T + c / (c + τ) · (W − T), and is then floored.
        With the target T = diag W, this is Povey (2006), section 5.
        """
        if self.tau == "auto":
            return replace(self, tau=self.chosen_tau(stats, previous)).moments(stats, previous)
        counts, means = np.maximum(stats.counts, 0), stats.means()
        on_diagonal = pack(np.eye(means.shape[1]))
        covariances: Floats = np.empty((len(counts), len(on_diagonal)))
        fill(covariances, lambda chunk: pack(stats.covariances(chunk)))
        if self.target == "state":
            totals = stats.layout.state_totals(counts)
            pooled = stats.layout.state_totals(counts[:, None] * covariances)
            pooled /= np.maximum(totals, 1e-100)[:, None]
            pooled *= np.maximum(
                self._sample_weight(totals), on_diagonal
            )  # A state too can be scarce.

        def smoothed(chunk: slice) -> Floats:
            sample, states = covariances[chunk], stats.layout.states[chunk]
            target = pooled[states] if self.target == "state" else sample * on_diagonal
            mixed: Floats = target + self._sample_weight(counts[chunk]) * (sample - target)
            return mixed

        fill(covariances, smoothed)
        floor = self.variance_floor * global_covariance(stats)
        scarce = np.flatnonzero(counts < self.min_count)
        covariances[scarce] = pack(2 * floor)  # They are replaced below: spare them the flooring.
        covariances = floored(covariances, floor)
        if len(scarce):
            means[scarce] = previous.means[scarce]
            covariances[scarce] = pack(previous.full_covariances(scarce))
        return means, covariances

    def chosen_tau(self, stats: Stats, previous: Gaussians) -> float:
        """Return the τ with which these statistics are smoothed."""
        if self.tau != "auto":
            return float(self.tau)

        def smooth(part: Stats, tau: float) -> Floats:
            return replace(self, tau=tau).moments(part, previous)[1]

        return choose_tau(stats, smooth, self.min_count, pooled=self.target == "state")

    def _sample_weight(self, counts: Floats) -> Floats:
        sample_weight: Floats = counts / np.maximum(counts + float(self.tau), 1e-100)
        return sample_weight[:, None]


class FullCoordinates(MatrixCoordinates[FullGaussians]):
    """P = UBB'U', where P₀ = UU' and B is triangular: s below the diagonal, exp(s / √2) on it."""

    def _shape_owners(self) -> Ints:
        return self._each(self.origin.packed_precisions.shape[1])

    def _shaped(self, entries: Floats) -> FullGaussians:
        precisions = np.empty_like(self.origin.packed_precisions)
        for chunk in chunks(len(precisions)):
            roots = np.matmul(*self._factors(entries, chunk))
            precisions[chunk] = pack(roots @ roots.mT)
        return replace(self.origin, packed_precisions=precisions)

    def _shape_gradient(self, entries: Floats, model: FullGaussians, stats: Stats) -> Floats:
        """Return the lower triangles of ∂/∂B = cB⁻ᵀ − U'SUB, for scatters S."""
        gradient = np.empty_like(model.packed_precisions)
        rows, columns = np.tril_indices(model.means.shape[1])
        for chunk in chunks(len(gradient)):
            whiteners, triangles = self._factors(entries, chunk)
            products = whiteners.mT @ scatters(stats, model.means, chunk) @ whiteners @ triangles
            gradient[chunk] = -products[:, rows, columns]
            diagonal = stats.counts[chunk, None] - (products * triangles).diagonal(0, 1, 2)
            gradient[chunk, rows == columns] = diagonal / np.sqrt(2)
        return gradient

    def _factors(self, entries: Floats, chunk: slice) -> tuple[Floats, Floats]:
        """Return U and B for some Gaussians."""
        roots, precisions = self._roots[chunk], self.origin.packed_precisions
        rows, columns = np.tril_indices(roots.shape[1])
        values = entries.reshape(precisions.shape)[chunk].copy()
        values[:, rows == columns] = np.exp(values[:, rows == columns] / np.sqrt(2))
        triangles = np.zeros_like(roots)
        triangles[:, rows, columns] = values
        return unpack(precisions[chunk]) @ roots, triangles
