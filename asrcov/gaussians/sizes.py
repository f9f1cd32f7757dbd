"""How many Gaussians each state gets, and reaching that number by splitting or by merging."""

import numpy as np

from asrcov.base import Bools, Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.gaussians.diagonal import DiagonalGaussians
from asrcov.gaussians.mixtures import Mixtures
from asrcov.gaussians.statistics import VARIANCE_FLOOR, Stats, global_variances

_SPLIT_DEVIATIONS = 0.2
_TIE = 1e-6
"""Losses that differ by less are equal, as all of an empty Gaussian's are, and the first wins."""


def allocate(
    state_counts: Floats,
    total: int,
    power: float = 0.2,
    min_count: float = 20.0,
    *,
    at_least: Ints | int = 1,
    at_most: Ints | None = None,
) -> Ints:
    """Return mixture sizes in proportion to count^power, that sum to `total` if data allows.

    No state gets more than one Gaussian per `min_count` frames. Pass the present sizes as
    `at_least` before splitting, or as `at_most` before merging, to end at the total exactly.
    """
    counts = np.maximum(state_counts, 1e-10)
    caps = np.minimum(counts / max(min_count, 1e-10), total).astype(np.int64)
    caps = np.maximum(caps if at_most is None else np.minimum(caps, at_most), at_least)
    shares = counts**power

    def sizes_at(scale: float) -> Ints:
        sizes: Ints = np.clip(np.rint(scale * shares), at_least, caps).astype(np.int64)
        return sizes

    low, high = 0.0, float((caps / shares).max())
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if sizes_at(middle).sum() <= total else (low, middle)
    sizes = sizes_at(low)
    tied = np.flatnonzero(sizes_at(high) > sizes)
    sizes[tied[: max(total - sizes.sum(), 0)]] += 1
    return sizes


def split(mixtures: Mixtures, sizes: Ints, seed: int = 0) -> Mixtures:
    """Return diagonal mixtures grown by halving each state's heaviest Gaussian, again and again.

    A state that is already large enough is left alone.
    """
    old = mixtures.layout
    layout, sources = old.grown(sizes)
    log_weights = mixtures.log_weights[sources].astype(np.float64)
    means = mixtures.gaussians.means[sources].astype(np.float64)
    variances = mixtures.gaussians.diagonal_covariances()[sources].astype(np.float64)
    # Along one fixed direction, the halves of two halves would coincide.
    random = np.random.default_rng([len(means), seed])
    steps = random.choice([-1, 1], means.shape) * _SPLIT_DEVIATIONS
    _split(layout.offsets, old.sizes, steps, log_weights, means, variances)
    return Mixtures(layout, log_weights, DiagonalGaussians(means, variances))


def merge(stats: Stats, sizes: Ints) -> Mixtures:
    """Return diagonal mixtures shrunk by joining the pair that loses the least likelihood.

    A state that is already small enough is only re-estimated.
    """
    stats = stats.diagonal()
    layout = stats.layout.resized(np.minimum(sizes, stats.layout.sizes))
    rows = np.column_stack([stats.counts, stats.sums, stats.squares])
    floor = VARIANCE_FLOOR * global_variances(stats)
    rows = rows[_merge(stats.layout.offsets, layout.sizes, floor, rows)]
    sums, squares = np.hsplit(rows[:, 1:], 2)
    return Mixtures.from_stats(Stats(layout, rows[:, 0], sums, squares))


@kernel
def _split(
    offsets: Ints, filled: Ints, steps: Floats, log_weights: Floats, means: Floats, spreads: Floats
) -> None:
    for state in range(len(filled)):
        for new in range(offsets[state] + filled[state], offsets[state + 1]):
            heaviest = offsets[state]
            for gaussian in range(offsets[state], new):
                if log_weights[gaussian] > log_weights[heaviest]:
                    heaviest = gaussian
            log_weights[heaviest] -= np.log(2.0)
            log_weights[new] = log_weights[heaviest]
            for i in range(means.shape[1]):
                step = steps[new, i] * np.sqrt(spreads[heaviest, i])
                means[new, i], spreads[new, i] = means[heaviest, i] + step, spreads[heaviest, i]
                means[heaviest, i] -= step


@kernel
def _joint_cost(rows: Floats, a: int, b: int, floor: Floats) -> float:
    """Return -2 log-likelihood, less a constant per frame, of two rows under one Gaussian."""
    dim, count, cost = len(floor), rows[a, 0] + rows[b, 0], 0.0
    if count < 1e-10:
        return 0.0
    for i in range(dim):
        mean = (rows[a, 1 + i] + rows[b, 1 + i]) / count
        variance = (rows[a, 1 + dim + i] + rows[b, 1 + dim + i]) / count - mean * mean
        floored = max(variance, floor[i])
        cost += count * (np.log(floored) + variance / floored)
    return cost


@kernel
def _merge(offsets: Ints, sizes: Ints, floor: Floats, all_rows: Floats) -> Bools:
    """Add rows of (count, sums, squares) into each other, and return which of them remain."""
    remaining = np.ones(len(all_rows), np.bool_)
    for state in range(len(sizes)):
        rows = all_rows[offsets[state] : offsets[state + 1]]
        alive, size = remaining[offsets[state] : offsets[state + 1]], len(rows)
        costs = np.empty((size, size))  # The diagonal holds twice each row's own cost.
        kept = -1
        for _ in range(size - sizes[state]):
            for a in range(size):
                for b in range(a + 1):
                    if kept < 0 or a == kept or b == kept:
                        costs[a, b] = _joint_cost(rows, a, b, floor)
            least, gone = np.inf, -1
            for a in range(size):
                for b in range(a):
                    loss = costs[a, b] - 0.5 * (costs[a, a] + costs[b, b])
                    if alive[a] and alive[b] and (gone < 0 or loss < least - _TIE):
                        least, kept, gone = loss, b, a
            for i in range(rows.shape[1]):
                rows[kept, i] += rows[gone, i]
            alive[gone] = False
    return remaining
