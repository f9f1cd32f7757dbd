"""Full statistics along alignments, gathered a block of states at a time.

A shard has a few frames of every Gaussian, so its own statistics would be a large array that costs
more to allocate and add than to fill. A block's come from many shards' frames, in long products.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asrcov.base.arrays import Ints
from asrcov.gaussians import Mixtures, Stats
from asrcov.gaussians.full_sums import accumulate_block
from asrcov.gaussians.occupancies import gather_by
from asrcov.training.shards import Shard
from asrcov.training.workspace import Workspace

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
