"""fMPE: a shift of each frame, trained on a discriminative criterion.

The method is that of Povey et al., "fMPE: discriminatively trained features for speech recognition"
(2005), with the offset features and context expansion of Povey, "Improvements to fMPE for
discriminative training of features" (2005).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from asrcov.base.arrays import Floats, Ints, contiguous
from asrcov.base.errors import InputError
from asrcov.base.invariants import Conditions
from asrcov.base.records import stored
from asrcov.mappings.fmpe.kernels import add_rows, best_regions, mix_contexts
from asrcov.mappings.interface import FeatureMap
from asrcov.transforms.clustering import DiagonalGmm

CONTEXTS = ((0,), (-1,), (1,), (-2, -3), (2, 3), (-4, -5), (4, 5), (-6, -7, -8), (6, 7, 8))
"""Each part of the projection's output is averaged over the frames at these distances."""

_TAPS = np.array([(part, lag) for part, lags in enumerate(CONTEXTS) for lag in lags])
_TAP_WEIGHTS = np.array([1 / len(CONTEXTS[part]) for part, _ in _TAPS], np.float32)

_POSTERIOR_SCALE = 5.0
"""The weight of a region's posterior beside its d offsets."""

_BLOCK_FRAMES = 16384


@dataclass(frozen=True, eq=False)
class FmpeGradient:
    """Sums over frames of the gradient's terms, and of their absolute values."""

    total: Floats
    magnitude: Floats
    counts: Floats
    """(regions,) The frames that each region has seen."""

    def __add__(self, other: "FmpeGradient") -> "FmpeGradient":
        return FmpeGradient(
            self.total + other.total, self.magnitude + other.magnitude, self.counts + other.counts
        )


@stored("fmpe")
@dataclass(frozen=True, eq=False)
class Fmpe(FeatureMap):
    """The map x + Mh, where h holds the frame's offset from each region, times its posterior."""

    regions: DiagonalGmm
    projection: Floats
    """(regions, d + 1, contexts · d) float32"""
    top: int = 2
    """How many of the most likely regions a frame uses."""
    smoothing: float = 100.0
    """The count at which a region's learning rates are halved."""

    @classmethod
    def start(cls, features_sample: Floats, gaussians: int = 256, seed: int = 0) -> "Fmpe":
        """Fit the regions to a sample of frames, and return the map that changes nothing."""
        frames, dimension = features_sample.shape
        if not frames:
            raise InputError("There are no frames to start fMPE from. Give training audio.")
        regions = DiagonalGmm.fit(features_sample, gaussians, np.random.default_rng(seed))
        projection = np.zeros((gaussians, dimension + 1, len(CONTEXTS) * dimension), np.float32)
        return cls(regions, projection, min(cls.top, gaussians))

    def apply(self, features: Floats) -> tuple[Floats, float]:
        return self.shifted(features, np.array([0, len(features)])), np.nan

    @property
    def multiply_adds(self) -> int:
        unused = (len(self.projection) - self.top) * self.projection[0].size
        return int(self.parameter_count - unused + len(_TAPS) * self.regions.means.shape[1])

    def shifted(self, features: Floats, offsets: Ints) -> Floats:
        """Map concatenated utterances, (frames, d), of which each starts at an offset."""
        mapped = np.array(features, np.float32, order="C")
        projection = contiguous(self.projection, np.float32)
        for block, starts in _blocks(offsets, len(features)):
            parts = np.zeros((starts[-1], projection.shape[2]), np.float32)
            for region, frames, inputs in self._inputs(features[block]):
                add_rows(parts, frames, inputs @ projection[region])
            mix_contexts(mapped[block], parts, starts, _TAPS, _TAP_WEIGHTS, False)
        return mapped

    def gradient(self, features: Floats, offsets: Ints, feature_gradients: Floats) -> FmpeGradient:
        """Return ∂F/∂M = Σ_t (∂F/∂y_t) h_t', shaped like `projection`.

        features: (frames, d), before the map. feature_gradients: (frames, d), the ∂F/∂y.
        """
        if feature_gradients.shape != features.shape:
            raise ValueError(f"Shapes differ: {feature_gradients.shape}, {features.shape}.")
        total, magnitude = (np.zeros(self.projection.shape, np.float32) for _ in range(2))
        counts, gradients = np.zeros(len(total)), contiguous(feature_gradients, np.float32)
        for block, starts in _blocks(offsets, len(features)):
            parts = np.zeros((starts[-1], self.projection.shape[2]), np.float32)
            mix_contexts(gradients[block], parts, starts, _TAPS, _TAP_WEIGHTS, True)
            for region, frames, inputs in self._inputs(features[block]):
                part_gradients = parts[frames]
                total[region] += inputs.T @ part_gradients
                magnitude[region] += np.abs(inputs).T @ np.abs(part_gradients, out=part_gradients)
                counts[region] += inputs[:, -1].sum() / _POSTERIOR_SCALE
        return FmpeGradient(total, magnitude, counts)

    def stepped(self, gradient: FmpeGradient, rate: float) -> "Fmpe":
        """Add rate · σ (p − n) / (p + n) to each entry of M (Povey et al. 2005).

        p and n sum its gradient's positive and negative terms, and σ is its feature's deviation.
        """
        return replace(self, projection=self.projection + float(rate) * self._direction(gradient))

    def rate_for(self, gradient: FmpeGradient, gain: float) -> float:
        """Return the rate whose step raises the summed objective by `gain`, to first order."""
        slope = float((self._direction(gradient) * gradient.total).sum(dtype=np.float64))
        return gain / slope if slope > 0 else 0.0

    def _direction(self, gradient: FmpeGradient) -> Floats:
        direction = gradient.total / np.maximum(gradient.magnitude, 1e-30)
        direction *= np.tile(self.regions.deviations, len(CONTEXTS))
        sample_weight = gradient.counts / np.maximum(gradient.counts + self.smoothing, 1e-30)
        direction *= sample_weight[:, None, None]
        return direction

    def _inputs(self, features: Floats) -> Iterator[tuple[int, Ints, Floats]]:
        """Yield each region in use, the frames that use it, and their d + 1 values of h."""
        best, posteriors = best_regions(self.regions.scores(features), self.top)
        kept = np.flatnonzero(posteriors > 0.01)
        kept = kept[np.argsort(best[kept], kind="stable")]
        frames, owners = kept // self.top, best[kept]
        inputs = np.full((len(kept), features.shape[1] + 1), _POSTERIOR_SCALE, np.float32)
        inputs[:, :-1] = features[frames] - self.regions.means[owners]
        inputs[:, :-1] *= (self.regions.variances**-0.5)[owners]
        inputs *= posteriors[kept, None]
        for first, end in pairwise(np.flatnonzero(np.diff(owners, prepend=-1, append=-1))):
            yield owners[first], frames[first:end], inputs[first:end]

    def invariants(self) -> Conditions:
        regions, dimension = self.regions.means.shape
        yield 1 <= self.top <= regions
        yield self.projection.shape == (regions, dimension + 1, len(CONTEXTS) * dimension)


def _blocks(offsets: Ints, frames: int) -> Iterator[tuple[slice, Ints]]:
    """Yield runs of whole utterances that bound the memory, with each run's own offsets."""
    offsets = np.asarray(offsets, np.int64)
    if offsets[0] != 0 or offsets[-1] != frames or np.any(np.diff(offsets) < 0):
        raise ValueError(f"Offsets must rise from 0 to {frames}, the number of frames.")
    firsts = np.unique(offsets[:-1] // _BLOCK_FRAMES, return_index=True)[1]
    for first, last in pairwise([*firsts, len(offsets) - 1]):
        yield slice(offsets[first], offsets[last]), offsets[first : last + 1] - offsets[first]
