"""P(μ − x), a log-density's gradient in the features, which every transform here follows."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from asrcov.base import Floats, Ints, contiguous
from asrcov.base.compiled import kernel
from asrcov.gaussians import Gaussians, Mixtures, Posteriors, indices


@dataclass(frozen=True, eq=False)
class PackedGaussians:
    """Means and precisions in the one float32 form that the kernels take from every backend."""

    means: Floats
    """(gaussians, d)"""
    precisions: Floats
    """(gaussians, 1, d) if diagonal, else (gaussians, d, d)"""
    centre: Floats
    """(d,) The mean of the means. Statistics taken around it are well conditioned."""

    @classmethod
    def of(cls, mixtures: Mixtures) -> "PackedGaussians":
        """Return a model's arrays, which are computed once and live as long as it does."""
        gaussians = mixtures.gaussians
        if (known := _KNOWN.get(gaussians)) is None:
            known = _KNOWN[gaussians] = cls.from_arrays(gaussians.means, gaussians.precisions())
        return known

    @classmethod
    def from_arrays(cls, means: Floats, precisions: Floats) -> "PackedGaussians":
        """Take precisions as (gaussians, d) or (gaussians, d, d)."""
        means = contiguous(means, np.float32)
        precisions = contiguous(precisions, np.float32).reshape(len(means), -1, means.shape[1])
        return cls(means, precisions, means.mean(axis=0))

    def blended_precisions(self, posteriors: Posteriors, frames: int) -> Floats:
        """Return each frame's Σ γP, with the rows and columns of `precisions`."""
        rows = self.precisions.reshape(len(self.precisions), -1)
        return blend(rows, posteriors, frames).reshape(frames, *self.precisions.shape[1:])

    def feature_gradients(
        self, features: Floats, posteriors: Posteriors, groups: Ints, count: int
    ) -> Floats:
        """Return the sum of weight · P(μ − x) over each group of posteriors, as (count, d)."""
        if features.shape[1] != len(self.centre):
            raise ValueError(f"The model has {len(self.centre)} features, not {features.shape[1]}.")
        return _feature_gradients(
            self.means,
            self.precisions,
            contiguous(features, np.float32),
            indices(posteriors.frames, len(features)),
            indices(posteriors.gaussians, len(self.means)),
            contiguous(posteriors.weights, np.float32),
            indices(groups, count),
            count,
        )

    def packed_precisions(self, gaussians: Ints) -> Floats:
        """Return the diagonals, or else the lower triangles, of some Gaussians' precisions."""
        chosen = self.precisions[gaussians]
        rows, columns = np.tril_indices(chosen.shape[1])
        return chosen[:, 0] if chosen.shape[1] == 1 else chosen[:, rows, columns]


_KNOWN: WeakKeyDictionary[Gaussians, PackedGaussians] = WeakKeyDictionary()


def direct_gradient(mixtures: Mixtures, features: Floats, signed_posteriors: Posteriors) -> Floats:
    """Return ∂/∂x of Σ γ log N(x), which is Σ γ P(μ − x), as (frames, d) (Povey et al. 2005)."""
    frames = signed_posteriors.frames
    return PackedGaussians.of(mixtures).feature_gradients(
        features, signed_posteriors, frames, len(features)
    )


def blend(rows: Floats, posteriors: Posteriors, frames: int) -> Floats:
    """Return each frame's Σ γ row over (gaussians, columns) rows, as (frames, columns) float32."""
    return _blend(
        contiguous(rows, np.float32),
        indices(posteriors.frames, frames),
        indices(posteriors.gaussians, len(rows)),
        contiguous(posteriors.weights, np.float32),
        frames,
    )


def sum_by(groups: Ints, rows: Floats, count: int) -> Floats:
    """Return the float64 sum of each group's rows, as (count, columns)."""
    return _sum_by(indices(groups, count), contiguous(rows, np.float32), count)


@kernel
def _feature_gradients(
    means: Floats,
    precisions: Floats,
    features: Floats,
    frames: Ints,
    gaussians: Ints,
    weights: Floats,
    groups: Ints,
    count: int,
) -> Floats:
    dimension = means.shape[1]
    gradients = np.zeros((count, dimension), np.float32)
    gap = np.empty(dimension, np.float32)
    for pair in range(len(frames)):
        gaussian, frame, weight = gaussians[pair], frames[pair], weights[pair]
        gradient = gradients[groups[pair]]
        for i in range(dimension):
            gap[i] = weight * (means[gaussian, i] - features[frame, i])
        if precisions.shape[1] == 1:
            for i in range(dimension):
                gradient[i] += precisions[gaussian, 0, i] * gap[i]
        else:
            for i in range(dimension):
                total = np.float32(0)
                for j in range(dimension):
                    total += precisions[gaussian, i, j] * gap[j]
                gradient[i] += total
    return gradients


@kernel
def _sum_by(groups: Ints, rows: Floats, count: int) -> Floats:
    sums = np.zeros((count, rows.shape[1]))
    for row in range(len(groups)):
        group = groups[row]
        for column in range(rows.shape[1]):
            sums[group, column] += rows[row, column]
    return sums


@kernel
def _blend(rows: Floats, frames: Ints, chosen: Ints, weights: Floats, count: int) -> Floats:
    sums = np.zeros((count, rows.shape[1]), np.float32)
    for pair in range(len(frames)):
        total, row = sums[frames[pair]], rows[chosen[pair]]
        for i in range(len(row)):
            total[i] += weights[pair] * row[i]
    return sums
