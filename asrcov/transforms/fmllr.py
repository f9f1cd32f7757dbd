"""Adapting features to a model: fMLLR (Gales 1998) and a plain bias (Sankar and Lee 1996)."""

from dataclasses import dataclass

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.gaussians import Mixtures, Posteriors
from asrcov.transforms.auxiliary import Auxiliary, Backoff, Kind, extended
from asrcov.transforms.feature_gradients import PackedGaussians, direct_gradient
from asrcov.transforms.projection import Affine


@dataclass(frozen=True, eq=False)
class FmllrStats:
    """One speaker's statistics. Those taken against the same model add."""

    auxiliary: Auxiliary
    centre: Floats

    @classmethod
    def of(
        cls,
        mixtures: Mixtures,
        features: Floats,
        posteriors: Posteriors,
        source: Floats | None = None,
    ) -> "FmllrStats":
        """Accumulate for a transform of `features` or, if it is given, of `source`."""
        vectors = features if source is None else source
        packed = PackedGaussians.of(mixtures)
        inputs = extended(vectors, packed.centre)
        gradients = direct_gradient(mixtures, vectors, posteriors)
        return cls(Auxiliary.of(packed, inputs, posteriors, gradients), packed.centre)

    @property
    def count(self) -> float:
        """The number of frames, as weighted by the posteriors."""
        return self.auxiliary.count

    def __add__(self, other: "FmllrStats") -> "FmllrStats":
        return FmllrStats(self.auxiliary + other.auxiliary, self.centre)


def estimate_fmllr(stats: FmllrStats, backoff: Backoff | None = None) -> tuple[Affine, Kind]:
    """Return the transform of the features that fits the model best, and its kind.

    It maximises Σ γ (log N(Ax + b; μ, Σ) + log|det A|), with A (d, d) and b (d,) (Gales 1998).
    """
    return (backoff or Backoff()).estimate(stats.auxiliary, stats.centre, jacobian=True)


def estimate_bias(
    mixtures: Mixtures, features: Floats, posteriors: Posteriors, prior: float = 0.0
) -> Affine:
    """Return the shift of the features that fits the model best: stochastic matching."""
    regions = np.zeros(len(features), np.int64)
    shift = region_shifts(mixtures, features, posteriors, regions, 1, prior)[0]
    return Affine(np.eye(len(shift)), shift)


def region_shifts(
    mixtures: Mixtures,
    features: Floats,
    posteriors: Posteriors,
    regions: Ints,
    count: int,
    prior: float,
) -> Floats:
    """Return the best shift for the frames of each region, as (count, d).

    It is b = (Σ γP)⁻¹ Σ γP(μ − x): equation 9 of Zhu and Huo (2007), for any precisions. A region
    of n frames gets n / (n + prior) of that. `features` are (frames, d) and `regions` (frames,).
    """
    packed, owners = PackedGaussians.of(mixtures), regions[posteriors.frames]
    frames = np.bincount(owners, posteriors.weights, count)
    seen = frames > 1e-10
    gradients = packed.feature_gradients(features, posteriors, owners, count)[seen]
    by_region = Posteriors(owners, posteriors.gaussians, posteriors.weights)
    curvatures = packed.blended_precisions(by_region, count)[seen]
    shifts = np.zeros((count, features.shape[1]))
    if curvatures.shape[1] == 1:
        shifts[seen] = gradients / curvatures[:, 0]
    else:
        shifts[seen] = np.linalg.solve(curvatures, gradients[:, :, None])[:, :, 0]
    shifts[seen] *= (frames[seen] / (frames[seen] + prior))[:, None]
    return shifts
