"""Scoring for every family: a float32 product and a log-sum-exp, one state at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrcov.base import Bools, Floats, Ints
from asrcov.gaussians import kernels
from asrcov.gaussians.family import Gaussians
from asrcov.gaussians.kernels import MOST_ROWS, TILE_FRAMES
from asrcov.gaussians.layout import Layout
from asrcov.gaussians.occupancies import gather_by, indices

_BLOCK_TILES = 16
_BLOCK_VALUES = 2**16
"""A block of expanded frames has at most about so many, to stay in the second-level cache."""
_BATCH_PAIRS = 2**13
_BATCH_FRAMES = 512


class Batch(NamedTuple):
    """Some (frame, state) pairs, scored."""

    pairs: Ints
    log_likelihoods: Floats
    gaussians: Ints
    """The Gaussians of each pair's state, in runs that begin at `starts`."""
    starts: Ints
    ratios: Floats
    """Each of those Gaussians' weighted likelihood, over the best in its run."""


@dataclass(frozen=True, eq=False)
class Scorer:
    """Mixtures in the form that the kernels take."""

    gaussians: Gaussians
    offsets: Ints
    weights: Floats
    """(gaussians, width), with the log mixture weights in column 0."""
    projections: Floats
    """(gaussians, k, p), where k may be zero."""
    groups: Ints
    """(states,)"""

    @classmethod
    def of(cls, layout: Layout, log_weights: Floats, gaussians: Gaussians) -> "Scorer":
        """Return the scorer of a model."""
        form, size = gaussians.log_linear(), len(log_weights)
        offsets = np.array(layout.offsets, np.int64)
        weights = np.array(form.weights, np.float32, order="C")
        weights[:, 0] = form.weights[:, 0] + np.maximum(log_weights, -1e30)
        projections = np.empty((size, 0, 0)) if form.projections is None else form.projections
        groups = np.zeros(size, np.int64) if form.groups is None else form.groups
        state_groups = groups[offsets[:-1]].astype(np.int64)
        if (groups != state_groups[layout.states]).any():
            raise ValueError("The Gaussians of a state must share one expansion.")
        projections = np.array(projections, np.float32, order="C")
        return cls(gaussians, offsets, weights, projections, state_groups)

    def score(self, features: Floats, states: Ints | None = None) -> Floats:
        """(frames, states) Log-likelihoods of all states, or of those listed."""
        states = (
            np.arange(len(self.groups)) if states is None else indices(states, len(self.groups))
        )
        out = np.empty((len(features), len(states)), np.float32)
        self.fill(out, features, states, np.ones((-(-len(out) // TILE_FRAMES), len(states)), bool))
        return out

    def fill(self, out: Floats, features: Floats, states: Ints, wanted: Bools) -> None:
        """Score into (frames, states) `out`, but only in the `wanted` (tiles of frames, states)."""
        features, width = np.ascontiguousarray(features, np.float32), self.weights.shape[1]
        tiles = min(-(-len(features) // TILE_FRAMES), max(_BLOCK_VALUES // width // TILE_FRAMES, 4))
        tiles = min(max(tiles, 1), _BLOCK_TILES)
        rows = _aligned(2 + MOST_ROWS + self._largest_state, tiles * TILE_FRAMES)
        scratch = _aligned(tiles, width, TILE_FRAMES), rows, np.empty(tiles + 1, np.int64)
        size, rank, used = self.projections.shape
        model = self.weights, self.projections.reshape(size * rank, used), self.offsets
        for group, columns in self._by_group(states):
            for first in range(0, len(wanted), tiles):
                block = slice(first * TILE_FRAMES, (first + tiles) * TILE_FRAMES)
                expanded = self.gaussians.expand(features[block], group)
                if expanded.shape != (len(features[block]), width):
                    raise ValueError(f"The expansion, {expanded.shape}, does not fit the weights.")
                expanded = np.require(expanded, np.float32, ["C", "W", "E"])
                chosen = states[columns], columns, wanted[first:]
                kernels.score_states(model, expanded, chosen, scratch, out[block])

    def linear_form(self, features: Floats, states: Ints) -> tuple[Floats, Floats, Ints]:
        """See `Mixtures.linear_form`."""
        if self._group_count == 1 and not self.projections.shape[1]:
            expanded = self.gaussians.expand(np.asarray(features, np.float32), 0)
            return np.ascontiguousarray(expanded), self.weights, self._rows
        return scores_as_form(self.score(features, states), states, len(self.groups))

    def batches(self, features: Floats, frames: Ints, states: Ints) -> Iterator[Batch]:
        """Score pairs in time order, so that each frame is expanded once for each group."""
        frames, states = indices(frames, len(features)), indices(states, len(self.groups))
        by_frame, _ = gather_by(frames, len(features))
        for group, chosen in self._by_group(states[by_frame]):
            order = by_frame[chosen]
            is_new = np.diff(frames[order], prepend=-1) > 0
            used, rows = frames[order[is_new]], np.cumsum(is_new) - 1
            start = 0
            while start < len(order):
                first = rows[start]
                end = min(start + _BATCH_PAIRS, int(np.searchsorted(rows, first + _BATCH_FRAMES)))
                values = np.asarray(features[used[first : rows[end - 1] + 1]], np.float32)
                expanded = np.ascontiguousarray(self.gaussians.expand(values, group))
                pairs, local = order[start:end], rows[start:end] - first
                gaussians, starts = kernels.members(self.offsets, states[pairs])
                scores = kernels.score_members(
                    expanded, local, gaussians, starts, self.weights, self.projections
                )
                log_likelihoods = kernels.log_sum_exp_runs(scores, starts)
                yield Batch(pairs, log_likelihoods, gaussians, starts, scores)
                start = end

    def _by_group(self, states: Ints) -> list[tuple[int, Ints]]:
        """Return each group that occurs, with the positions of its states in the list."""
        if self._group_count == 1:
            return [(0, np.arange(len(states)))]
        order, offsets = gather_by(self.groups[states], self._group_count)
        present = np.flatnonzero(np.diff(offsets)).tolist()
        return [(group, order[offsets[group] : offsets[group + 1]]) for group in present]

    @cached_property
    def _rows(self) -> Ints:
        return np.column_stack([self.offsets[:-1], self.offsets[1:]])

    @cached_property
    def _group_count(self) -> int:
        return int(self.groups.max()) + 1

    @cached_property
    def _largest_state(self) -> int:
        return int(np.diff(self.offsets).max())


def scores_as_form(scores: Floats, states: Ints, count: int) -> tuple[Floats, Floats, Ints]:
    """Return the linear form of `count` states with no shared φ: some states' own scores."""
    rows = np.zeros((count, 2), np.int64)
    rows[states] = np.arange(len(states))[:, None] + [0, 1]
    return scores, np.eye(len(states), dtype=np.float32), rows


def _aligned(*shape: int) -> Floats:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    values = np.zeros(size + 16, np.float32)
    start = -values.ctypes.data % 64 // 4
    return values[start : start + size].reshape(shape)
