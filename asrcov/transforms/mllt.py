"""MLLT: the linear map under which diagonal Gaussians fit best (Gopinath 1998; Gales 1999)."""

from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians import Mixtures, Posteriors, Stats, semitied_transform
from asrcov.transforms.affine import Affine
from asrcov.transforms.auxiliary import Auxiliary
from asrcov.transforms.feature_gradients import PackedGaussians

_PRIOR_FRAMES = 1.0
"""Of the pooled covariance in each Gaussian's. Without it, a singular one has no optimum."""

_DAMPING = 1e-3
"""Holds back a step along directions in which the data hardly varies."""

_FIXED = 1e30
"""The damping for a constant feature."""


@dataclass(frozen=True, eq=False)
class MlltStats:
    """Statistics for one update with the variances held. Their size is that of d covariances."""

    auxiliary: Auxiliary

    @classmethod
    def of(cls, mixtures: Mixtures, features: Floats, posteriors: Posteriors) -> "MlltStats":
        """Accumulate each frame's deviation from the means that it is aligned to."""
        packed = PackedGaussians.of(mixtures)
        deviations = features[posteriors.frames] - packed.means[posteriors.gaussians]
        each = Posteriors(np.arange(len(deviations)), posteriors.gaussians, posteriors.weights)
        pulls = packed.feature_gradients(features, posteriors, each.frames, len(deviations))
        return cls(Auxiliary.of(packed, deviations, each, pulls))

    def __add__(self, other: "MlltStats") -> "MlltStats":
        return MlltStats(self.auxiliary + other.auxiliary)


def mllt(stats: Stats | MlltStats, iterations: int = 10) -> Affine:
    """Return the map to apply to the features and to the means.

    Full statistics allow `iterations` alternate updates of the map and the variances.
    """
    matrix: Floats
    if isinstance(stats, MlltStats):
        energies = stats.auxiliary.energies()
        ridge = np.where(energies > 1e-10 * energies.max(), _DAMPING * energies, _FIXED)
        identity = np.eye(len(energies))
        matrix = identity + stats.auxiliary.maximise(np.arange(len(identity)), ridge, identity)
    else:
        seen = np.flatnonzero(stats.counts > 0)
        counts, covariances = stats.counts[seen], stats.covariances(seen)
        pooled = np.tensordot(counts, covariances, 1) / counts.sum()
        pooled += 1e-10 * pooled.trace() * np.eye(len(pooled))
        covariances += pooled * (_PRIOR_FRAMES / counts)[:, None, None]
        matrix = semitied_transform(covariances, counts, iterations=iterations)
    return Affine(matrix, np.zeros(len(matrix)))
