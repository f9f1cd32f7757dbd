"""Scoring for every family: a float32 product in blocks that stay in cache, then log-sum-exp."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians import kernels
from asrcov.gaussians.family import Gaussians
from asrcov.gaussians.layout import Layout
from asrcov.gaussians.occupancies import gather_by, indices

_BLOCK_FRAMES = 256
_BLOCK_SCORES = 2**17
_BATCH_PAIRS = 2**13
_BATCH_FRAMES = 512


class _Block(NamedTuple):
    """Whole states of one group, which are scored by one product."""

    gaussians: Ints | slice
    starts: Ints
    columns: Ints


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

    def score(self, features: Floats, states: Ints | None) -> Floats:
        """(frames, states) Log-likelihoods of all states, or of those listed."""
        features = np.ascontiguousarray(features, np.float32)
        if states is None:
            plan, count = self._plan_for_all, len(self.groups)
        else:
            plan, count = self._plan(indices(states, len(self.groups)), len(features)), len(states)
        out = np.empty((len(features), count), np.float32)
        for start in range(0, len(features), _BLOCK_FRAMES):
            frames = slice(start, start + _BLOCK_FRAMES)
            for group, blocks in plan:
                expanded = self.gaussians.expand(features[frames], group).T
                for block in blocks:
                    scores = self._product(block.gaussians, expanded)
                    kernels.log_sum_exp(scores, block.starts, block.columns, out[frames])
        return out

    def linear_form(self, features: Floats, states: Ints) -> tuple[Floats, Floats, Ints]:
        """See `Mixtures.linear_form`."""
        if self._group_count == 1 and not self.projections.shape[1]:
            expanded = self.gaussians.expand(np.asarray(features, np.float32), 0)
            return np.ascontiguousarray(expanded), self.weights, self._rows
        rows = np.zeros_like(self._rows)  # With no shared φ, the states' own scores serve as one.
        rows[states] = np.arange(len(states))[:, None] + [0, 1]
        return self.score(features, states), np.eye(len(states), dtype=np.float32), rows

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

    def _product(self, gaussians: Ints | slice, expanded: Floats) -> Floats:
        """(gaussians, frames) Weighted log-densities of a (width, frames) expansion."""
        scores: Floats = _rows(self.weights, gaussians) @ expanded
        _, rank, width = self.projections.shape
        if rank:
            projected = _rows(self.projections, gaussians).reshape(-1, width) @ expanded[:width]
            kernels.add_squares(scores, projected.reshape(len(scores), rank, -1))
        return scores

    def _plan(self, states: Ints, frames: int) -> list[tuple[int, list[_Block]]]:
        """Divide states by group, and then into blocks whose scores fit in the cache."""
        most = _BLOCK_SCORES // min(max(frames, 1), _BLOCK_FRAMES)
        plan = []
        for group, columns in self._by_group(states):
            gaussians, starts = kernels.members(self.offsets, states[columns])
            cuts = [0, len(columns)]
            if len(gaussians) > most:
                cuts[1:1] = np.flatnonzero(np.diff(starts[:-1] // most)) + 1
            blocks = [
                _Block(gaussians[starts[a] : starts[b]], starts[a : b + 1], columns[a:b])
                for a, b in pairwise(cuts)
            ]
            plan.append((group, blocks))
        return plan

    @cached_property
    def _plan_for_all(self) -> list[tuple[int, list[_Block]]]:
        return [
            (group, [block._replace(gaussians=_as_slice(block.gaussians)) for block in blocks])
            for group, blocks in self._plan(np.arange(len(self.groups)), _BLOCK_FRAMES)
        ]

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


def _rows(values: Floats, rows: Ints | slice) -> Floats:
    return values[rows] if isinstance(rows, slice) else values.take(rows, axis=0)


def _as_slice(rows: Ints | slice) -> Ints | slice:
    """Return consecutive rows as a slice, which selects them without a copy."""
    if isinstance(rows, slice) or (np.diff(rows) != 1).any():
        return rows
    return slice(rows[0], rows[-1] + 1)
