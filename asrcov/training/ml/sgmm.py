"""Training a subspace Gaussian mixture model on a system's alignments.

Povey and others, "The subspace Gaussian mixture model: a structured model for speech recognition"
(2011).
"""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from asrcov.base import archive
from asrcov.base.arrays import Floats
from asrcov.base.checks import require_count, require_number
from asrcov.base.errors import InputError
from asrcov.gaussians import Full, FullGaussians, Layout, Occupancies, Posteriors, Stats
from asrcov.gaussians.sgmm.model import Selection, SubspaceMixtures
from asrcov.gaussians.sgmm.updates import SubspaceStats, initial, reestimate, split_substates
from asrcov.parallel.lending import lending
from asrcov.training.ml.reestimation import mixture_sizes
from asrcov.training.passes import Trained
from asrcov.training.shards import Shard
from asrcov.training.stage import StagedBackend
from asrcov.training.workspace import Workspace
from asrcov.transforms.clustering import k_means

log = logging.getLogger(__name__)

_MOST_SHARED = 10_000
_GROWING_FRAMES = 2_000_000
_BACKGROUND_STEPS = 3
_BACKGROUND_FRAMES = 600
"""For each of its Gaussians."""


@dataclass(frozen=True, kw_only=True)
class Sgmm(StagedBackend):
    """States share a few hundred full Gaussians, and a vector sets their means and weights."""

    shared_gaussians: int | None = None
    """By default it follows the amount of speech, and is 400 for five hours."""
    substates: int | None = None
    """In all states together. By default, half the recipe's Gaussians."""
    subspace_size: int | None = None
    """The length of a substate's vector. By default, and at most, the dimension plus one."""
    selected: int = 8
    """How many of the shared Gaussians are scored at a frame."""
    iterations: int = 16

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value is not None:
                require_count(f"backend.{key}", value, 1)
        require_number("backend.shared_gaussians", self.shared_gaussians or 1, most=_MOST_SHARED)

    def check_dimension(self, dim: int) -> None:
        if (self.subspace_size or 0) > dim + 1:
            raise InputError(f"backend.subspace_size is over the features' {dim} plus 1. Lower it.")

    def train(self, trained: Trained, work: Workspace) -> Trained:
        frames, old, folder = trained.frames, trained.mixtures, work.folder
        count = self.shared_gaussians or int(np.clip(0.29 * frames**0.5, 8, 800))
        substates = self.substates or len(old.log_weights) // 2
        background = _background(trained, min(count, len(old.log_weights)), work)
        size = self.subspace_size or old.gaussians.means.shape[1] + 1
        start = initial(old.layout, background, size, self.selected)

        def select(shard: Shard) -> Path:
            return folder.write(f"selection{shard.number}", list(start.select(shard.features())))

        selections = work.executor.map(select, trained.shards, "Selecting Gaussians")
        splits = range(self.iterations // 5, max(self.iterations * 3 // 4, 1), 2)
        totals = np.linspace(len(old.layout.sizes), substates, len(splits) + 1)[1:].round()
        stride = int(np.clip(round(frames / _GROWING_FRAMES), 1, len(trained.shards)))

        def step(trained: Trained, iteration: int) -> Trained:
            model = trained.mixtures
            assert isinstance(model, SubspaceMixtures)

            def accumulate(shard: Shard) -> SubspaceStats:
                selection = Selection(*archive.view(selections[shard.number]))
                aligned = Occupancies.of_alignment(shard.alignment().states)
                return SubspaceStats.of(model, shard.features(), selection, aligned)

            shards = trained.shards
            if iteration < splits.stop - 2:  # While it grows, parts of the data take turns.
                shards = shards[iteration % stride :: stride]
            stats = work.executor.map_reduce(accumulate, shards, "Accumulating")
            with lending(work.executor):
                updated = reestimate(model, stats, shared=iteration > 0)
            counts = stats.counts.sum(axis=1, dtype=float)
            if iteration in splits:
                total, layout = int(totals[splits.index(iteration)]), model.layout
                sizes = mixture_sizes(layout, counts, total, at_least=layout.sizes)
                updated = split_substates(updated, sizes, work.seed)
            objective = stats.log_likelihood / counts.sum()
            log.debug("%d substates, log-likelihood %.3f a frame", len(counts), objective)
            objective += trained.system.projection.log_determinant
            return trained.with_mixtures(updated).noting(objective=objective, gaussians=len(counts))

        begun = replace(trained.with_mixtures(start), iterations=())
        return work.iterate("sgmm", begun, self.iterations, step)


def _background(trained: Trained, count: int, work: Workspace) -> FullGaussians:
    """Cluster the system's Gaussians, and refine the clusters by EM with equal weights."""
    old = trained.mixtures
    means, variances = old.gaussians.means, old.gaussians.diagonal_covariances()
    random = np.random.default_rng(work.seed)
    labels = k_means(means / np.sqrt(variances.mean(axis=0)), count, random)
    labels = np.unique(labels, return_inverse=True)[1]
    members: Floats = np.eye(labels.max() + 1)[labels].T
    sizes = members.sum(axis=1, keepdims=True)
    centres = members @ means / sizes
    spreads = members @ (variances + (means - centres[labels]) ** 2) / sizes
    gaussians = FullGaussians.from_moments(centres, spreads[:, None] * np.eye(means.shape[1]))
    stride = 1 + trained.frames // (_BACKGROUND_FRAMES * count)
    for step in range(_BACKGROUND_STEPS):
        expect = partial(_background_stats, gaussians, slice(step % stride, None, stride))
        gaussians = Full().estimate(work.executor.map_reduce(expect, trained.shards), gaussians)
    return gaussians


def _background_stats(gaussians: FullGaussians, sample: slice, shard: Shard) -> Stats:
    features, weights = np.array(shard.features()[sample]), gaussians.log_linear().weights
    blocks = np.array_split(features, 1 + len(features) // 512)
    scores = np.vstack([gaussians.expand(block, 0) @ weights.T for block in blocks])
    scores -= scores.max(axis=1, keepdims=True)
    rows, columns = np.nonzero(scores > -5)
    shares = np.exp(scores[rows, columns])
    posteriors = Posteriors(rows, columns, shares / np.bincount(rows, shares)[rows])
    return Stats.of(Layout.of(np.ones(len(weights), int)), features, posteriors, full=True)
