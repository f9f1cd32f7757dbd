"""Full statistics along alignments, gathered a block of states at a time.

A shard has a few frames of every Gaussian, so its own statistics would be a large array that costs
more to allocate and add than to fill. A block's come from many shards' frames, in long products.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asrcov.base import Floats, Ints, contiguous
from asrcov.base.compiled import kernel
from asrcov.gaussians import Layout, Mixtures, Stats, gather_by
from asrcov.gaussians.kernels import LEAST_SHARE, _exp
from asrcov.gaussians.symmetric import invert, pack, scales
from asrcov.training.shards import Shard, Workspace

_BLOCKS = 16
_GROUP_SHARDS = 16
"""So many shards are read together, which bounds a task's memory whatever the size of the set."""


@dataclass(frozen=True, eq=False)
class _Blocks:
    """The statistics of some blocks, by their first state."""

    stats: dict[int, Stats]

    def __add__(self, other: "_Blocks") -> "_Blocks":
        shared = self.stats.keys() & other.stats.keys()
        sums = {first: self.stats[first] + other.stats[first] for first in shared}
        return _Blocks(self.stats | other.stats | sums)


def full_stats(mixtures: Mixtures, shards: list[Shard], work: Workspace) -> Stats:
    """Return the sum of `mixtures.accumulate` over the shards' alignments."""

    def count_frames(shard: Shard) -> Ints:
        return np.bincount(shard.alignment().states + 1, minlength=len(mixtures.layout.offsets))[1:]

    def accumulate(task: tuple[list[Shard], range]) -> _Blocks:
        group, block = task
        features, states = [], []
        for shard in group:
            aligned = shard.alignment().states
            inside = np.flatnonzero((aligned >= block.start) & (aligned < block.stop))
            features.append(shard.features()[inside])
            states.append(aligned[inside])
        order, starts = gather_by(np.concatenate(states) - block.start, len(block))
        stats = accumulate_block(mixtures, block, np.vstack(features)[order], starts)
        return _Blocks({block.start: stats})

    blocks = _blocks(work.executor.map_reduce(count_frames, shards), min(_BLOCKS, len(shards)))
    groups = [shards[i : i + _GROUP_SHARDS] for i in range(0, len(shards), _GROUP_SHARDS)]
    tasks = [(group, block) for group in groups for block in blocks]
    found = work.executor.map_reduce(accumulate, tasks, "Accumulating").stats
    parts = [found[block.start] for block in blocks]
    return Stats(
        mixtures.layout,
        np.concatenate([part.counts for part in parts]),
        np.concatenate([part.sums for part in parts]),
        np.concatenate([part.squares for part in parts]),
        sum(part.log_likelihood for part in parts),
    )


def _blocks(frames: Ints, count: int) -> list[range]:
    """Divide the states into at most `count` runs, with about the same number of frames."""
    cuts = np.searchsorted(np.cumsum(frames), frames.sum() * np.arange(1, count) / count)
    return [range(*ends) for ends in pairwise(sorted({0, *cuts.tolist(), len(frames)}))]


# Full statistics of frames that are sorted by state, in two matrix products a state.
#
# Any family's log-density is linear in φ = (1, y, the lower triangle of yy'), and the statistics
# are sums of the same φ. So one expansion serves both, and is cheaper than most families' own. With
# y taken from the state's mean, float32 is precise enough.

_FRAMES = 64
"""Their expansion stays in the second-level cache."""


def accumulate_block(mixtures: Mixtures, states: range, features: Floats, starts: Ints) -> Stats:
    """Return the statistics of these states alone, whose frames begin at `starts`."""
    offsets = mixtures.layout.offsets[states.start : states.stop + 1]
    own, layout = slice(offsets[0], offsets[-1]), Layout.of(np.diff(offsets))
    log_weights, means = mixtures.log_weights[own], mixtures.gaussians.means[own]
    precisions, log_determinants = invert(pack(mixtures.gaussians.full_covariances(own)))
    dim = means.shape[1]
    centres = layout.state_totals(np.exp(log_weights)[:, None] * means).astype(np.float32)
    constants = np.maximum(log_weights, -1e30) - 0.5 * (log_determinants + dim * np.log(2 * np.pi))
    sums = _accumulate(
        contiguous(features, np.float32),
        starts,
        (np.array(layout.offsets, np.int64), centres),
        (constants, means - centres[layout.states], precisions / scales(dim)),
    )
    return Stats(layout, *sums)


@kernel
def _expand(features: Floats, centre: Floats, expanded: Floats) -> None:
    dim = len(centre)
    for t in range(len(features)):
        expanded[t, 0] = 1
        linear = expanded[t, 1:]
        for i in range(dim):
            linear[i] = features[t, i] - centre[i]
        for i in range(dim):
            value, products = linear[i], expanded[t, 1 + dim + i * (i + 1) // 2 :]
            for j in range(i + 1):
                products[j] = value * linear[j]


@kernel
def _weigh(constant: float, mean: Floats, precision: Floats, weights: Floats) -> None:
    """Write the weights of φ, from the lower triangle of a precision."""
    dim, entry = len(mean), 0
    linear = np.zeros(dim)
    for i in range(dim):
        for j in range(i):
            linear[i] += precision[entry + j] * mean[j]
            linear[j] += precision[entry + j] * mean[i]
            weights[1 + dim + entry + j] = -precision[entry + j]
        linear[i] += precision[entry + i] * mean[i]
        weights[1 + dim + entry + i] = -0.5 * precision[entry + i]
        entry += i + 1
    for i in range(dim):
        weights[1 + i] = linear[i]
        constant -= 0.5 * linear[i] * mean[i]
    weights[0] = constant


@kernel
def _accumulate(
    features: Floats,
    starts: Ints,
    states: tuple[Ints, Floats],
    gaussians: tuple[Floats, Floats, Floats],
) -> tuple[Floats, Floats, Floats, float]:
    (offsets, centres), (constants, means, precisions) = states, gaussians
    (total, dim), width = means.shape, 1 + means.shape[1] + precisions.shape[1]
    counts, sums, squares = np.zeros(total), np.empty((total, dim)), np.empty((total, dim, dim))
    expanded, log_likelihood = np.empty((_FRAMES, width), np.float32), 0.0
    for state in range(len(centres)):
        first, size, centre = offsets[state], offsets[state + 1] - offsets[state], centres[state]
        weights, product = np.empty((size, width), np.float32), np.empty((size, width), np.float32)
        room, found = np.empty((_FRAMES, size), np.float32), np.zeros((size, width))
        for row in range(size):
            at = first + row
            _weigh(constants[at], means[at], precisions[at], weights[row])
        for start in range(starts[state], starts[state + 1], _FRAMES):
            count = min(_FRAMES, starts[state + 1] - start)
            shares, frames = room[:count], expanded[:count]
            _expand(features[start : start + count], centre, frames)
            np.dot(frames, weights.T, shares)
            for t in range(count):
                peak, mass = shares[t, 0], 0.0
                for row in range(size):
                    peak = max(peak, shares[t, row])
                for row in range(size):
                    ratio = _exp(shares[t, row] - peak)
                    shares[t, row] = ratio if ratio >= LEAST_SHARE else 0
                    mass += shares[t, row]
                log_likelihood += peak + np.log(mass)
                for row in range(size):
                    share = shares[t, row] / mass
                    shares[t, row] = share
                    counts[first + row] += share
            np.dot(shares.T, frames, product)
            for row in range(size):
                for entry in range(width):
                    found[row, entry] += product[row, entry]
        for row in range(size):  # Back from around the centre.
            at, linear, products = first + row, found[row, 1:], found[row, 1 + dim :]
            for i in range(dim):
                sums[at, i] = linear[i] + counts[at] * centre[i]
                for j in range(i + 1):
                    value = products[i * (i + 1) // 2 + j] + linear[i] * centre[j]
                    squares[at, i, j] = squares[at, j, i] = value + centre[i] * sums[at, j]
    return counts, sums, squares, log_likelihood
