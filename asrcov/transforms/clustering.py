"""Unsupervised partitions of feature space: k-means, and small diagonal mixtures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base import Conditions, Floats, Ints, have_length, stored
from asrcov.transforms.feature_gradients import sum_by

_VARIANCE_FLOOR = 0.01
"""As a share of the variance of all the data."""

_PRIOR_FRAMES = 0.1
"""Frames of the global Gaussian in every component, which keep an empty one defined."""

_BLOCK = 4096


def standardised(points: Floats) -> Floats:
    """Return points with zero mean and, in each dimension that varies, unit variance."""
    deviations = points.std(axis=0, dtype=np.float64)
    centred = points - points.mean(axis=0, dtype=np.float64)
    return np.asarray(centred / np.where(deviations > 0, deviations, 1), np.float32)


def k_means(points: Floats, count: int, random: np.random.Generator) -> Ints:
    """Return each point's cluster, from a k-means++ start. Too few points leave some empty."""
    points = np.asarray(points - points.mean(axis=0), np.float32)
    candidates = random.permutation(points)[: 50 * count] if count > 50 else points
    centres = np.empty((count, points.shape[1]), np.float32)
    distances = np.full(len(candidates), 1e30)
    for index in range(count):
        centres[index] = random.choice(candidates, p=distances / distances.sum())
        distances = np.minimum(distances, np.square(candidates - centres[index]).sum(1) + 1e-20)
    for _ in range(10):
        halves = np.square(centres).sum(axis=1) / 2
        blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
        labels = np.concatenate([(block @ centres.T - halves).argmax(axis=1) for block in blocks])
        sizes = np.bincount(labels, minlength=count)[:, None]
        np.divide(sum_by(labels, points, count), sizes, out=centres, where=sizes > 0)
    return labels


@stored("regions")
@dataclass(frozen=True, eq=False)
class DiagonalGmm:
    """A diagonal mixture whose components' posteriors say where in feature space a frame lies."""

    weights: Floats
    """(components,)"""
    means: Floats
    """(components, d)"""
    variances: Floats
    """(components, d)"""

    @classmethod
    def fit(cls, features: Floats, count: int, random: np.random.Generator) -> "DiagonalGmm":
        """Fit by k-means, then a few steps of EM."""
        centre = features.mean(axis=0, dtype=np.float64)
        powers = _powers(features, centre)
        labels = k_means(standardised(features), count, random)
        regions = cls._from_moments(sum_by(labels, powers, count), centre)
        for _ in range(4):
            moments = np.zeros((count, powers.shape[1]))
            for first in range(0, len(features), _BLOCK):
                block = slice(first, first + _BLOCK)
                moments += regions.posteriors(features[block]).T @ powers[block]
            regions = cls._from_moments(moments, centre)
        return regions

    @classmethod
    def _from_moments(cls, moments: Floats, centre: Floats) -> "DiagonalGmm":
        average = moments.sum(axis=0) / moments[:, 0].sum()
        moments = moments + _PRIOR_FRAMES * average
        means, squares = np.split(moments[:, 1:] / moments[:, :1], 2, axis=1)
        floor = np.maximum(_VARIANCE_FLOOR * average[1 + len(centre) :], 1e-10)
        weights = moments[:, 0] / moments[:, 0].sum()
        return cls(weights, means + centre, np.maximum(squares - means**2, floor))

    @cached_property
    def centre(self) -> Floats:
        """(d,) The mixture's mean."""
        return self.weights @ self.means

    @cached_property
    def deviations(self) -> Floats:
        """(d,) The typical standard deviation within a component."""
        return np.sqrt(self.weights @ self.variances)

    @cached_property
    def _coefficients(self) -> Floats:
        means = self.means - self.centre
        terms = np.log(2 * np.pi * self.variances) + means**2 / self.variances
        constants = np.log(self.weights) - terms.sum(axis=1) / 2
        columns = [constants[:, None], means / self.variances, -0.5 / self.variances]
        return np.hstack(columns).astype(np.float32)

    def scores(self, features: Floats) -> Floats:
        """Return log p(frame, component), as (frames, components)."""
        scores: Floats = _powers(features, self.centre) @ self._coefficients.T
        return scores

    def posteriors(self, features: Floats) -> Floats:
        """Return p(component | frame), as (frames, components)."""
        shares, _ = _exponentiate(self.scores(features))
        shares /= shares.sum(axis=1, keepdims=True)
        return shares

    def log_likelihoods(self, features: Floats) -> Floats:
        """Return log p(frame), as (frames,)."""
        shares, peaks = _exponentiate(self.scores(features))
        return np.asarray(peaks + np.log(shares.sum(axis=1)))

    def invariants(self) -> Conditions:
        yield self.means.ndim == 2 and self.variances.shape == self.means.shape
        yield self.means.size and have_length(len(self.means), self.weights)
        yield self.weights.min() > 0 and self.variances.min() > 0


def _powers(features: Floats, centre: Floats) -> Floats:
    """Return (1, x, x²) of the centred frames."""
    centred = np.asarray(features - centre.astype(np.float32), np.float32)
    return np.hstack([np.ones((len(features), 1), np.float32), centred, centred**2])


def _exponentiate(scores: Floats) -> tuple[Floats, Floats]:
    """Return exp(scores − peak) and each row's peak. Tails are cut, as denormals are slow."""
    peaks = scores.max(axis=1)
    gaps = scores - peaks[:, None]
    return np.exp(np.maximum(gaps, -20)) * (gaps > -20), peaks
