"""The smoothing τ that predicts unseen frames best, estimated from the statistics alone."""

from collections.abc import Callable
from functools import cache

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians.layout import Layout
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import invert, pack

_CANDIDATES = np.geomspace(1, 10_000, 25)
_GAUSSIANS = 500
"""A larger model is judged by evenly spaced states that hold about so many Gaussians."""


def choose_tau(
    stats: Stats, smooth: Callable[[Stats, float], Floats], min_count: float, pooled: bool
) -> float:
    """Return the τ with the best leave-one-out likelihood.

    `smooth` gives packed covariances Σ for a τ, and `pooled` says that its target is the state's.
    If the sample covariance W of n frames has weight t in Σ, leaving a frame out is a rank-one
    change. With every frame at the mean distance q = tr Σ⁻¹W, that raises its distance to
    q (n + 1) / (n − 2 − tq), which at t = 1 is the exact expectation for Gaussian data.
    """
    stride = -(-len(stats.counts) // _GAUSSIANS)
    states = stats.layout.states
    kept = np.flatnonzero((states % stride == 0) & (stats.counts >= min_count))
    if not len(kept):
        return float(_CANDIDATES[-1])
    layout = Layout.of(np.unique(states[kept], return_counts=True)[1])
    part = Stats(layout, stats.counts[kept], stats.sums[kept], stats.squares[kept])
    counts, samples = part.counts, pack(part.covariances())
    totals = layout.state_totals(counts)[layout.states]

    @cache
    def loss(index: int) -> float:
        tau = float(_CANDIDATES[index])
        precisions, log_determinants = invert(smooth(part, tau))
        distances = np.vecdot(precisions, samples)
        shares = counts / (counts + tau)
        if pooled:  # The target holds some of W too.
            shares += (1 - shares) * counts / (totals + tau)
        unseen = distances * (counts + 1) / np.maximum(counts - 2 - shares * distances, 1)
        return float(counts @ (log_determinants + unseen))

    best = min(range(0, len(_CANDIDATES), 4), key=loss)
    for gap in (2, 1):  # The loss is smooth, so this finds its valley with 11 values, and not 25.
        near = (best - gap, best, best + gap)
        best = min((index for index in near if 0 <= index < len(_CANDIDATES)), key=loss)
    return float(_CANDIDATES[best])
