"""MLLT: the linear map under which diagonal Gaussians fit best (Gopinath 1998; Gales 1999)."""

from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians import Mixtures, Posteriors
from asrcov.transforms.affine import Affine
from asrcov.transforms.auxiliary import Auxiliary
from asrcov.transforms.feature_gradients import PackedGaussians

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
        gradients = packed.feature_gradients(features, posteriors, each.frames, len(deviations))
        return cls(Auxiliary.of(packed, deviations, each, gradients))

    def __add__(self, other: "MlltStats") -> "MlltStats":
        return MlltStats(self.auxiliary + other.auxiliary)


def mllt(stats: MlltStats) -> Affine:
    """Return the A, (d, d), to apply to the features and to the means.

    It maximises Σ γ (log|det A| − ½ (x − μ)'A'PA(x − μ)), row by row, for the present precisions.
    """
    energies = stats.auxiliary.energies()
    ridge = np.where(energies > 1e-10 * energies.max(), _DAMPING * energies, _FIXED)
    identity = np.eye(len(energies))
    matrix = identity + stats.auxiliary.maximise(np.arange(len(identity)), ridge, identity)
    return Affine(matrix, np.zeros(len(matrix)))
