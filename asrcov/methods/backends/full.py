"""Full covariances, smoothed as in Povey, "SPAM and full covariance for speech recognition"."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge

from asrcov.base import Checked, Count, Floats, Ints, Positive, stored
from asrcov.gaussians import Backend, Coordinates, Gaussians, Layout, LogLinear, Stats
from asrcov.gaussians.statistics import MIN_COUNT, VARIANCE_FLOOR, global_covariance
from asrcov.gaussians.symmetric import chunks, fill, floored, invert, pack, unpack
from asrcov.methods.backends.matrices import MatrixCoordinates, Quadratic, scatters

Tau = Annotated[float, Ge(0)] | Literal["auto"]
Target = Literal["diagonal", "state"]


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
class Full(Checked, group="backend"):
    """Unconstrained covariances, shrunk toward a simpler target where data is scarce."""

    tau: Tau = 100.0
    """The count at which a covariance lies halfway between sample and target, or "auto"."""
    target: Target = "diagonal"
    """The Gaussian's own "diagonal", or its "state"'s pooled covariance."""
    variance_floor: Positive = VARIANCE_FLOOR
    """The least variance in any direction, as a fraction of that of all the data."""
    min_count: Positive = MIN_COUNT
    """A Gaussian with fewer frames keeps its previous parameters."""
    full_statistics: ClassVar[bool] = True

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


# The smoothing τ that predicts unseen frames best, estimated from the statistics alone.

_CANDIDATES = np.geomspace(1, 10_000, 25)
_GAUSSIANS = 500
"""A larger model is judged by evenly spaced states that hold about so many Gaussians."""


def choose_tau(
    stats: Stats, smooth: Callable[[Stats, float], Floats], min_count: float, pooled: bool
) -> float:
    """Return the τ with the best leave-one-out likelihood.

    `smooth` gives packed covariances Σ for a τ, and `pooled` says that its target is the state's.
    If the sample covariance W of n frames has weight t in Σ, leaving a frame out is a rank-one
    change. With every frame at the mean distance q = tr Σ⁻¹W, that raises its distance to
    q (n + 1) / (n − 2 − tq), which at t = 1 is the exact expectation for Gaussian data.
    """
    stride = -(-len(stats.counts) // _GAUSSIANS)
    states = stats.layout.states
    kept = np.flatnonzero((states % stride == 0) & (stats.counts >= min_count))
    if not len(kept):
        return float(_CANDIDATES[-1])
    layout = Layout.of(np.unique(states[kept], return_counts=True)[1])
    part = Stats(layout, stats.counts[kept], stats.sums[kept], stats.squares[kept])
    counts, samples = part.counts, pack(part.covariances())
    totals = layout.state_totals(counts)[layout.states]

    @cache
    def loss(index: int) -> float:
        tau = float(_CANDIDATES[index])
        precisions, log_determinants = invert(smooth(part, tau))
        distances = np.vecdot(precisions, samples)
        shares = counts / (counts + tau)
        if pooled:  # The target holds some of W too.
            shares += (1 - shares) * counts / (totals + tau)
        unseen = distances * (counts + 1) / np.maximum(counts - 2 - shares * distances, 1)
        return float(counts @ (log_determinants + unseen))

    best = min(range(0, len(_CANDIDATES), 4), key=loss)
    for gap in (2, 1):  # The loss is smooth, so this finds its valley with 11 values, and not 25.
        near = (best - gap, best, best + gap)
        best = min((index for index in near if 0 <= index < len(_CANDIDATES)), key=loss)
    return float(_CANDIDATES[best])


# The settings that the backends between diagonal and full have in common.


@dataclass(frozen=True, kw_only=True)
class Structured(Checked, group="backend"):
    """A backend that fits its structure to the covariances that `Full` gives.

    Those are floored, so no step can collapse a Gaussian that has fewer frames than dimensions.
    """

    tau: Tau = "auto"
    """This and the settings below are those of `Full`. The papers' unsmoothed forms have 0."""
    target: Target = "diagonal"
    variance_floor: Positive = VARIANCE_FLOOR
    min_count: Positive = MIN_COUNT
    full_statistics: ClassVar[bool] = True

    def chosen_tau(self, stats: Stats, previous: Gaussians) -> float:
        """Return the τ with which these statistics are smoothed."""
        return self._full().chosen_tau(stats, previous)

    def _samples(self, stats: Stats, previous: Gaussians) -> tuple[Floats, Floats, Floats]:
        """Return positive counts, means and packed covariances."""
        return np.maximum(stats.counts, 1e-10), *self._full().moments(stats, previous)

    def _full(self) -> Full:
        return Full(
            tau=self.tau,
            target=self.target,
            variance_floor=self.variance_floor,
            min_count=self.min_count,
        )


@dataclass(frozen=True, kw_only=True)
class Iterated(Structured):
    """One whose M-step updates its parts in turn."""

    iterations: Count = 10
    """Updates of the shared parameters in one M-step."""


def with_chosen_tau(backend: Backend, stats: Stats, previous: Gaussians) -> Backend:
    """Return the backend with an automatic τ fixed at what it is for these statistics."""
    if isinstance(backend, Full | Structured):
        return replace(backend, tau=backend.chosen_tau(stats, previous))
    return backend
