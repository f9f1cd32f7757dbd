"""asrcov run --config-dir examples backend=banded backend.width=5"""

from dataclasses import dataclass

import numpy as np

from asrcov import FullGaussians, Gaussians, Stats, choice


@dataclass(frozen=True)
class Banded:
    """Covariances that fade to zero away from the diagonal."""

    width: int = 3
    full_statistics = True

    def estimate(self, stats: Stats, previous: Gaussians) -> Gaussians:
        full = choice("backend", "full").estimate(stats, previous)
        index = np.arange(full.means.shape[1])
        taper = np.maximum(1 - abs(index[:, None] - index) / self.width, 0)
        return FullGaussians.from_moments(full.means, taper * full.covariances())
