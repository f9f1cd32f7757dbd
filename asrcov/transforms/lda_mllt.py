"""The two estimates behind a projection: LDA, and then MLLT."""

from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from asrcov.base import Bools, Floats, InputError, Ints, Sums
from asrcov.gaussians import Mixtures, Posteriors
from asrcov.transforms.auxiliary import Auxiliary
from asrcov.transforms.feature_gradients import PackedGaussians, sum_by
from asrcov.transforms.projection import Affine

# Linear discriminant analysis.

_WITHIN_FLOOR = 1e-6
"""As a share of the total variance. Below it, a direction holds little but rounding error."""

_BLOCK_VALUES = 2**23


@dataclass(frozen=True, eq=False)
class LdaStats(Sums):
    """Counts (classes,) and sums (classes, d) by class, and the scatter (d, d) of all frames."""

    counts: Floats
    sums: Floats
    scatter: Floats

    @classmethod
    def of(cls, features: Floats, classes: Ints, class_count: int) -> "LdaStats":
        """Accumulate (frames, d) features. A frame of class -1 is left out."""
        if features.size > 2 * _BLOCK_VALUES:  # Wide features would take gigabytes as float64.
            size = _BLOCK_VALUES // features.shape[1]
            blocks = (slice(first, first + size) for first in range(0, len(features), size))
            return reduce(add, (cls.of(features[b], classes[b], class_count) for b in blocks))
        used, classes = features[classes >= 0].astype(np.float32), classes[classes >= 0]
        counts = np.bincount(classes, minlength=class_count).astype(np.float64)
        precise = used.astype(np.float64)
        return cls(counts, sum_by(classes, used, class_count), precise.T @ precise)

    def varies(self) -> Bools:
        """Return whether each dimension takes more than one value."""
        frames = max(self.counts.sum(), 1)
        squared_means = (self.sums.sum(axis=0) / frames) ** 2
        variances = self.scatter.diagonal() / frames - squared_means
        return np.asarray(variances > 1e-12 * squared_means)


def lda(class_stats: LdaStats, dimension: int) -> Affine:
    """Return the projection on the directions that separate the classes best, the best first.

    Its (dimension, d) rows are the leading solutions of Bv = λWv, for the covariances B between
    classes and W within them (Fisher 1936). The projected data has zero mean, and W = I.
    """
    inputs, seen = len(class_stats.scatter), class_stats.counts > 0
    if not 1 <= dimension <= inputs:
        raise InputError(f"LDA cannot keep {dimension} dimensions. Give 1 to {inputs}.")
    if not seen.any():
        raise InputError("LDA has no aligned frames. Check that the transcripts match the audio.")
    counts, sums = class_stats.counts[seen], class_stats.sums[seen]
    mean = sums.sum(axis=0) / counts.sum()
    total = class_stats.scatter / counts.sum() - np.outer(mean, mean)
    gaps = sums / counts[:, None] - mean
    between = (gaps.T * counts) @ gaps / counts.sum()

    scales = np.sqrt(np.where(class_stats.varies(), total.diagonal(), 1.0))
    variances, axes = np.linalg.eigh((total - between) / np.outer(scales, scales))
    whitener = (axes / np.sqrt(np.maximum(variances, _WITHIN_FLOOR))).T / scales
    # The total has the eigenvectors of the between-class covariance. It also ranks directions that
    # never vary below those that merely separate no classes.
    _, directions = np.linalg.eigh(whitener @ total @ whitener.T)
    matrix = directions[:, ::-1][:, :dimension].T @ whitener
    matrix *= np.sign(matrix[np.arange(dimension), np.abs(matrix).argmax(axis=1)])[:, None]
    return Affine(matrix, -matrix @ mean)


# MLLT: the linear map under which diagonal Gaussians fit best (Gopinath 1998; Gales 1999).

_DAMPING = 1e-3
"""Holds back a step along directions in which the data hardly varies."""

_FIXED = 1e30
"""The damping for a constant feature."""


@dataclass(frozen=True, eq=False)
class MlltStats(Sums):
    """Statistics for one update with the variances held. Their size is that of d covariances."""

    auxiliary: Auxiliary

    @classmethod
    def of(cls, mixtures: Mixtures, features: Floats, posteriors: Posteriors) -> "MlltStats":
        """Accumulate each frame's deviation from the means that it is aligned to."""
        packed = PackedGaussians.of(mixtures)
        deviations = features[posteriors.frames] - packed.means[posteriors.gaussians]
        each = Posteriors(np.arange(len(deviations)), posteriors.gaussians, posteriors.weights)
        gradients = packed.feature_gradients(features, posteriors, each.frames, len(deviations))
        return cls(Auxiliary.of(packed, deviations, each, gradients))


def mllt(stats: MlltStats) -> Affine:
    """Return the A, (d, d), to apply to the features and to the means.

    It maximises Σ γ (log|det A| − ½ (x − μ)'A'PA(x − μ)), row by row, for the present precisions.
    """
    energies = stats.auxiliary.energies()
    ridge = np.where(energies > 1e-10 * energies.max(), _DAMPING * energies, _FIXED)
    identity = np.eye(len(energies))
    matrix = identity + stats.auxiliary.maximise(np.arange(len(identity)), ridge, identity)
    return Affine(matrix, np.zeros(len(matrix)))
