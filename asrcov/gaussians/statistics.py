"""Sufficient statistics: plain sums, which add across utterances, threads and machines."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import Floats, Ints, contiguous, stored
from asrcov.base.compiled import kernel
from asrcov.gaussians.layout import Layout
from asrcov.gaussians.occupancies import Posteriors, gather_by, indices

_PRODUCT_FRAMES = 128


@stored("stats")
@dataclass(frozen=True, eq=False)
class Stats:
    """Each Gaussian's weighted count, Σx, and Σxx' or only its diagonal, in float64."""

    layout: Layout
    counts: Floats
    """(gaussians,)"""
    sums: Floats
    """(gaussians, dim)"""
    squares: Floats
    """(gaussians, dim), or (gaussians, dim, dim)"""
    log_likelihood: float = 0.0

    @classmethod
    def of(cls, layout: Layout, features: Floats, posteriors: Posteriors, full: bool) -> "Stats":
        """Return the statistics of (frames, dim) features."""
        size, dim = len(layout.states), features.shape[1]
        counts, sums = np.zeros(size), np.zeros((size, dim))
        squares = np.zeros((size, dim, dim) if full else (size, dim))
        features = contiguous(features, np.float32)
        frames = indices(posteriors.frames, len(features))
        gaussians = indices(posteriors.gaussians, size)
        weights = contiguous(posteriors.weights, np.float64)
        if full:
            _add_full(features, frames, weights, *gather_by(gaussians, size), counts, sums, squares)
        else:
            _add_diagonal(features, frames, weights, gaussians, counts, sums, squares)
        return cls(layout, counts, sums, squares)

    @property
    def full(self) -> bool:
        """Whether the products of different dimensions were kept."""
        return self.squares.ndim == 3

    def __add__(self, other: "Stats") -> "Stats":
        return self._combined(np.add, other)

    def __sub__(self, other: "Stats") -> "Stats":
        return self._combined(np.subtract, other)

    def _combined(self, operation: np.ufunc, other: "Stats") -> "Stats":
        if self.squares.shape != other.squares.shape:
            raise ValueError(f"Statistics differ: {self.squares.shape}, {other.squares.shape}.")
        return Stats(
            self.layout,
            operation(self.counts, other.counts),
            operation(self.sums, other.sums),
            operation(self.squares, other.squares),
            float(operation(self.log_likelihood, other.log_likelihood)),
        )

    def scaled(self, factors: float | Floats) -> "Stats":
        """Multiply by a number, or by one per Gaussian, which leaves no known log-likelihood."""
        return Stats(
            self.layout,
            self.counts * factors,
            (self.sums.T * factors).T,
            (self.squares.T * factors).T,
            0.0 if np.ndim(factors) else self.log_likelihood * float(factors),
        )

    def diagonal(self) -> "Stats":
        """Return the statistics without the products of different dimensions."""
        return replace(self, squares=self.squares.diagonal(0, 1, 2).copy()) if self.full else self

    def pooled(self) -> "Stats":
        """Return the statistics of all the data, as one Gaussian's."""
        counts, sums, squares = (v.sum(0)[None] for v in (self.counts, self.sums, self.squares))
        return Stats(Layout.of([1]), counts, sums, squares, self.log_likelihood)

    def means(self) -> Floats:
        """(gaussians, dim) Sample means, which are zero where there is no data."""
        return self.sums * self._reciprocal_counts()[:, None]

    def variances(self) -> Floats:
        """(gaussians, dim) Sample variances, not floored."""
        return self.diagonal().squares * self._reciprocal_counts()[:, None] - self.means() ** 2

    def covariances(self, gaussians: Ints | slice = slice(None)) -> Floats:
        """(gaussians, dim, dim) Sample covariances of all Gaussians or of some, not floored."""
        if not self.full:
            raise ValueError("Covariances need full statistics. Accumulate with full=True.")
        scales = self._reciprocal_counts()[gaussians, None]
        means = self.sums[gaussians] * scales
        covariances: Floats = self.squares[gaussians] * scales[:, :, None]
        covariances -= means[:, :, None] * means[:, None, :]
        return covariances

    def _reciprocal_counts(self) -> Floats:
        return 1 / np.where(np.abs(self.counts) > 1e-100, self.counts, np.inf)


@kernel
def _add_diagonal(
    features: Floats,
    frames: Ints,
    weights: Floats,
    gaussians: Ints,
    counts: Floats,
    sums: Floats,
    squares: Floats,
) -> None:
    for entry in range(len(frames)):
        frame, gaussian, weight = frames[entry], gaussians[entry], weights[entry]
        counts[gaussian] += weight
        for i in range(features.shape[1]):
            value = np.float64(features[frame, i])
            sums[gaussian, i] += weight * value
            squares[gaussian, i] += weight * value * value


@kernel
def _add_full(
    features: Floats,
    frames: Ints,
    weights: Floats,
    order: Ints,
    offsets: Ints,
    counts: Floats,
    sums: Floats,
    squares: Floats,
) -> None:
    """Gather each Gaussian's frames, so that its Σxx' is a matrix product."""
    dim = features.shape[1]
    plain, weighted = np.empty((_PRODUCT_FRAMES, dim)), np.empty((_PRODUCT_FRAMES, dim))
    product = np.empty((dim, dim))
    for gaussian in range(len(counts)):
        for start in range(offsets[gaussian], offsets[gaussian + 1], _PRODUCT_FRAMES):
            rows = min(_PRODUCT_FRAMES, offsets[gaussian + 1] - start)
            for row in range(rows):
                frame, weight = frames[order[start + row]], weights[order[start + row]]
                counts[gaussian] += weight
                for i in range(dim):
                    value = np.float64(features[frame, i])
                    plain[row, i], weighted[row, i] = value, weight * value
                    sums[gaussian, i] += weight * value
            np.dot(weighted[:rows].T, plain[:rows], product)
            for i in range(dim):
                for j in range(dim):
                    squares[gaussian, i, j] += 0.5 * (product[i, j] + product[j, i])


# The limits that keep a Gaussian with little data from collapsing.

VARIANCE_FLOOR = 0.01
"""The least variance, as a fraction of the variance of all the data."""
MIN_COUNT = 3.0
"""A Gaussian with fewer frames keeps its previous parameters."""
WEIGHT_FLOOR = 1e-5

_ROUNDING = 1e-20
"""A feature that is always zero gets a variance from rounding, whose inverse would overflow."""


def global_variances(stats: Stats) -> Floats:
    """(dim,) The variance of all the data, made positive where a feature is constant."""
    pooled = stats.diagonal().pooled()
    variances = pooled.variances()[0]
    varies = variances > 1e-12 * pooled.means()[0] ** 2 + _ROUNDING
    return np.where(varies, variances, 1.0)


def global_covariance(stats: Stats) -> Floats:
    """(dim, dim) The covariance of all the data, made definite where features are dependent."""
    pooled = stats.pooled()
    deviations = np.sqrt(global_variances(pooled))
    scales = np.outer(deviations, deviations)
    correlations = pooled.covariances()[0] / scales
    np.fill_diagonal(correlations, 1)
    values, vectors = np.linalg.eigh(correlations)
    covariance: Floats = (vectors * np.maximum(values, 1e-6)) @ vectors.T * scales
    return covariance


def count_floors(
    stats: Stats, variance_floor: float = VARIANCE_FLOOR, min_count: float = MIN_COUNT
) -> dict[str, int]:
    """Count the Gaussians with too little data, and the others' variances at the floor."""
    trained = stats.counts >= min_count
    floored = stats.variances()[trained] < variance_floor * global_variances(stats)
    return {
        "gaussians_with_too_little_data": int((~trained).sum()),
        "variances_at_the_floor": int(floored.sum()),
    }
