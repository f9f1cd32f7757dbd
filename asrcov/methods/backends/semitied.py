"""Gales, "Semi-tied covariance matrices for hidden Markov models" (1999)."""

from dataclasses import asdict, dataclass

import numpy as np

from asrcov.base import Floats, stored
from asrcov.gaussians import Gaussians, Level, Stats
from asrcov.gaussians.row_by_row import update_semitied_rows
from asrcov.methods.backends.facilt import Facilt
from asrcov.methods.backends.full import Iterated

_RIDGE = 1e-6
_ITERATIONS = 20


@stored("semitied")
@dataclass(frozen=True, kw_only=True)
class SemiTied(Iterated):
    """Covariances that are diagonal after a transform which a class of Gaussians shares."""

    level: Level = "global"
    """The level at which the transform is tied."""

    def estimate(self, stats: Stats, previous: Gaussians) -> Gaussians:
        """Return FACILT's estimate with no factors."""
        settings = asdict(self)
        backend = Facilt(factors=0, transform=settings.pop("level"), **settings)
        return backend.estimate(stats, previous)


def semitied_transform(
    covariances: Floats, counts: Floats, *, start: Floats | None = None
) -> Floats:
    """Return the A, (dim, dim), that maximises Σ c (log|det A| − ½ log det diag(A W A')).

    `covariances` W are (gaussians, dim, dim) and `counts` c are (gaussians,). Single covariances
    may be singular, but not their sum. The search begins at `start`, or at the identity.
    """
    pooled = np.tensordot(counts, covariances, 1) / counts.sum()
    covariances = covariances + _RIDGE * pooled
    transform: Floats = np.eye(len(pooled)) if start is None else start
    for _ in range(_ITERATIONS):
        weights = counts / counts.sum() / np.vecdot(transform @ covariances, transform).T
        transform = update_semitied_rows(transform, np.tensordot(weights, covariances, 1))
    return transform
