"""fMPE's indirect gradient: moving a frame also moves the ML model that is trained on it."""

from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians import Mixtures, Posteriors, Stats
from asrcov.transforms.feature_gradients import PackedGaussians, blend

_LEAST_COUNT = 1e-3
_BLOCK = 256


@dataclass(frozen=True, eq=False)
class IndirectGradient:
    """For a frame x of ML weight γ in a Gaussian, γ (shift + M (μ − x))."""

    shifts: Floats
    """(gaussians, d) The effect through the mean."""
    packed: PackedGaussians
    """The ML means μ, and as precisions M, which is the effect through the covariance."""

    @classmethod
    def of(
        cls, mixtures: Mixtures, discriminative_stats: Stats, ml_stats: Stats, tau: float = 0.0
    ) -> "IndirectGradient":
        """Differentiate the criterion through the ML update of means and covariances.

        shift = (∂F/∂μ) / count and M = −2 (∂F/∂Σ) / count (Povey et al. 2005, on fMPE).

        Args:
            mixtures: The model, estimated from `ml_stats`.
            discriminative_stats: Numerator minus denominator, full unless the model is diagonal.
            ml_stats: Only their counts and sums are used.
            tau: The update scales off-diagonal terms by count / (count + tau), and so does its
                derivative (Povey, "SPAM and full covariance for speech recognition", section 5.1).
        """
        stats, means = discriminative_stats, mixtures.gaussians.means
        precisions = PackedGaussians.of(mixtures).precisions
        counts = np.where(ml_stats.counts > _LEAST_COUNT, ml_stats.counts, np.inf)
        gaps = stats.sums - stats.counts[:, None] * means
        # With C the scatter about μ: ∂F/∂μ = P gaps, and ∂F/∂Σ = (PCP − count · P) / 2.
        if precisions.shape[1] == 1:
            precisions = precisions[:, 0]
            scatters = stats.diagonal().squares - means * (stats.sums + gaps)
            shifts = precisions * gaps
            matrices = (
                (stats.counts[:, None] - precisions * scatters) * precisions / counts[:, None]
            )
        else:
            if not stats.full:
                raise ValueError("This model needs full statistics. Accumulate with full=True.")
            shifts = np.einsum("gij,gj->gi", precisions, gaps)
            matrices = np.empty_like(precisions)
            for first in range(0, len(means), _BLOCK):
                block = slice(first, first + _BLOCK)
                scatters = stats.squares[block] - stats.sums[block, :, None] * means[block, None]
                scatters -= means[block, :, None] * gaps[block, None]
                own, count = precisions[block].astype(np.float64), counts[block, None, None]
                scales = np.maximum(1 / (1 + tau / count), np.eye(means.shape[1])) / count
                matrices[block] = (
                    stats.counts[block, None, None] * own - own @ scatters @ own
                ) * scales
        shifts = (shifts / counts[:, None]).astype(np.float32)
        return cls(shifts, PackedGaussians.from_arrays(ml_stats.means(), matrices))

    def __call__(self, features: Floats, ml_posteriors: Posteriors) -> Floats:
        """Return the gradient, (frames, d), for frames that went into the ML statistics."""
        frames = ml_posteriors.frames
        gradient = self.packed.feature_gradients(features, ml_posteriors, frames, len(features))
        gradient += blend(self.shifts, ml_posteriors, len(features))
        return gradient
