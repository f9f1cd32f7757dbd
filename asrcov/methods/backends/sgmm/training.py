"""Training a subspace Gaussian mixture model on a system's alignments.

Povey and others, "The subspace Gaussian mixture model: a structured model for speech recognition"
(2011).
"""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Le

from asrcov.base import Checked, Count, Floats, InputError, Ints, Sums, archive
from asrcov.gaussians import Layout, Occupancies, Posteriors, Stats, indices
from asrcov.gaussians.statistics import WEIGHT_FLOOR
from asrcov.gaussians.symmetric import fill, floored, pack, unpack
from asrcov.methods.backends.full import Full, FullGaussians
from asrcov.methods.backends.sgmm.model import Selection, SubspaceMixtures, log_softmax
from asrcov.parallel import sharing_threads
from asrcov.training import Shard, Trained, TrainingStage, Workspace
from asrcov.training.reestimation import mixture_sizes
from asrcov.transforms.clustering import k_means

log = logging.getLogger(__name__)

_GROWING_FRAMES = 2_000_000
_BACKGROUND_STEPS = 3
_BACKGROUND_FRAMES = 600
"""For each of its Gaussians."""


@dataclass(frozen=True, kw_only=True)
class Sgmm(Checked, group="backend"):
    """States share a few hundred full Gaussians, and a vector sets their means and weights."""

    shared_gaussians: Annotated[Count, Le(10_000)] | None = None
    """By default it follows the amount of speech, and is 400 for five hours."""
    substates: Count | None = None
    """In all states together. By default, half the recipe's Gaussians."""
    subspace_size: Count | None = None
    """The length of a substate's vector. By default, and at most, the dimension plus one."""
    selected: Count = 8
    """How many of the shared Gaussians are scored at a frame."""
    iterations: Count = 16

    def check_settings(self, settings: Any) -> None:
        for key in ("criterion", "adaptation"):
            if getattr(settings, key):
                raise InputError(
                    f"The {key} needs each state's own Gaussians, and backend=sgmm has none. "
                    f"Drop the {key}; recipe=sat and mapping=fmpe do work with it."
                )

    def final_stage(self) -> TrainingStage:
        return TrainingStage("backend", Sgmm.train, {"self": self})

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
            with sharing_threads(work.executor):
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


# The subspace model's statistics and M-step (Povey and others 2011, section 5).

_DAMPING_FRAMES = 5.0
"""A step is shortened as if so many typical frames agreed with the present value."""
_COVARIANCE_FLOOR = 0.2
"""Of the average covariance."""
_DEGENERATE = 0.01
_SMOOTHING_FRAMES = 100.0
_WEIGHT_STEPS = 2
_SPLIT_DEVIATIONS = 0.1


@dataclass(frozen=True, eq=False)
class SubspaceStats(Sums):
    """Sums over frames x, less the centre, with the posteriors γ of substate jm and Gaussian i."""

    counts: Floats
    """(substates, shared Gaussians) Σγ."""
    linear: Floats
    """(substates, size) Σγ M_i' Σ_i⁻¹ x."""
    products: Floats
    """(shared Gaussians, dim, size + dim) Σγ x v', beside Σγ x x'."""
    log_likelihood: float

    @classmethod
    def of(
        cls, model: SubspaceMixtures, features: Floats, selection: Selection, pairs: Occupancies
    ) -> "SubspaceStats":
        (count, dim, size), substates = model.mean_projections.shape, len(model.vectors)
        counts, linear = np.zeros((substates, count), "f4"), np.zeros((substates, size), "f4")
        products, total = np.zeros((count, dim, size + dim)), 0.0
        frames, states = pairs.frames, indices(pairs.states, len(model.layout.sizes))
        for span, block in model.blocks(features, selection):
            inside = np.flatnonzero((frames >= span.start) & (frames < span.stop))
            weights, shares = pairs.weights[inside].astype(float), np.zeros_like(block.terms)
            own = indices(frames[inside] - span.start, len(block.frames)), states[inside], weights
            total += float(weights @ model.expect(block, own, (counts, linear, shares)))
            used = shares[block.order, -1] != 0
            rows, starts = block.order[used], np.append(0, used.cumsum())[block.starts].tolist()
            values, shares = block.frames[rows // model.selected], shares[rows]
            right = np.hstack([shares[:, :-1], shares[:, -1:] * values])
            for i in np.flatnonzero(np.diff(starts)).tolist():
                products[i] += (
                    values[starts[i] : starts[i + 1]].T @ right[starts[i] : starts[i + 1]]
                )
        return cls(counts, linear, products, total)


def initial(
    layout: Layout, background: FullGaussians, size: int, selected: int
) -> SubspaceMixtures:
    """Return the model in which every state is the background model (section 7.2).

    The other columns of each M are the directions in which the background's means differ most,
    beside its covariances.
    """
    means, covariances = background.means - background.centre, background.covariances()
    (count, dim), states = means.shape, len(layout.sizes)
    root = np.linalg.cholesky(covariances.mean(axis=0))
    white = np.linalg.solve(root, means.T)
    directions = root @ np.linalg.eigh(white @ white.T)[1][:, ::-1][:, : size - 1]
    return SubspaceMixtures(
        layout.resized(np.ones(states, int)),
        np.zeros(states),
        background,
        np.eye(1, size).repeat(states, axis=0),
        np.dstack([means, np.broadcast_to(directions, (count, dim, size - 1))]),
        np.zeros((count, size)),
        covariances,
        min(selected, count),
    )


def reestimate(model: SubspaceMixtures, stats: SubspaceStats, shared: bool) -> SubspaceMixtures:
    """Update the substates and, if `shared`, also what they share."""
    layout, totals = model.layout, stats.counts.sum(axis=1, dtype=float)
    weights = np.maximum(totals, 1e-3)
    weights = np.maximum(weights / layout.state_totals(weights)[layout.states], WEIGHT_FLOOR)
    weights /= layout.state_totals(weights)[layout.states]
    updated = replace(model, log_weights=np.log(weights), vectors=_vectors(model, stats))
    if not shared:
        return updated
    projections, covariances = _means_and_covariances(model, stats)
    return replace(
        updated,
        mean_projections=projections,
        weight_projections=_weight_projections(updated, stats.counts),
        covariances=covariances,
    )


def _vectors(model: SubspaceMixtures, stats: SubspaceStats) -> Floats:
    """Take Newton's step in each v, with the curvature Σ_i γ_i H_i + max(γ_i, γ w_i) w_i w_i'."""
    counts, rows = stats.counts, model.weight_projections.astype(np.float32)
    curvatures = model.curvatures.astype(np.float32)
    squares = pack(rows[:, :, None] * rows[:, None, :])
    damping = _DAMPING_FRAMES * unpack(model.curvatures.mean(axis=0))

    def stepped(chunk: slice) -> Floats:
        seen, vectors = counts[chunk], model.vectors[chunk]
        expected = seen.sum(axis=1, keepdims=True) * np.exp(model.log_shares[chunk])
        own = unpack(seen @ curvatures)
        gradients = stats.linear[chunk] - np.einsum("nij,nj->ni", own, vectors)
        gradients += (seen - expected) @ rows
        hessians = own + unpack(np.maximum(seen, expected) @ squares) + damping
        return np.asarray(vectors + np.linalg.solve(hessians, gradients[:, :, None])[:, :, 0])

    return fill(np.empty(model.vectors.shape), stepped)


def _means_and_covariances(model: SubspaceMixtures, stats: SubspaceStats) -> tuple[Floats, Floats]:
    """Return M = YQ⁻¹, where Y = Σγ x v' and Q = Σγ v v', and the scatter about the present M."""
    old, counts = model.mean_projections, stats.counts.sum(axis=0, dtype=float)[:, None, None]
    cross, squares = np.split(stats.products, [old.shape[2]], axis=2)
    moments = unpack(stats.counts.T @ model.squares).astype(float)
    damping = _DAMPING_FRAMES * moments.sum(axis=0) / counts.sum() + _ridge(model)
    residuals = cross - old @ moments
    steps = np.linalg.solve(moments + damping, residuals.mT).mT
    scatters = squares - cross @ old.mT - old @ residuals.mT
    average = scatters.sum(axis=0) / counts.sum()
    background = model.gaussians.covariances().mean(axis=0)
    if np.linalg.eigvalsh(average - _DEGENERATE * background)[0] <= 0:  # Features are dependent.
        average = unpack(floored(pack(average)[None], background))[0]
    smoothed = (scatters + _SMOOTHING_FRAMES * model.covariances) / (counts + _SMOOTHING_FRAMES)
    return old + steps, unpack(floored(pack(smoothed), _COVARIANCE_FLOOR * average))


def _ridge(model: SubspaceMixtures) -> Floats:
    """Fewer states than dimensions leave directions unseen, in which a step is only rounding."""
    size = model.vectors.shape[1]
    return np.eye(size) * (1.0 if len(model.layout.sizes) <= size else 1e-6)


def _weight_projections(model: SubspaceMixtures, counts: Floats) -> Floats:
    """Raise Σ γ log w by Newton's steps in all rows at once, halved until it rises."""
    rows, logs = model.weight_projections, model.log_shares
    vectors, totals = model.vectors.astype(np.float32), counts.sum(axis=1, keepdims=True)
    damping = _DAMPING_FRAMES * (totals * model.vectors).T @ model.vectors / totals.sum()
    damping += _ridge(model)
    for _ in range(_WEIGHT_STEPS):
        expected = totals * np.exp(logs)
        hessians = unpack(np.maximum(counts, expected).T @ model.squares) + damping
        step = np.linalg.solve(hessians, ((counts - expected).T @ vectors)[:, :, None])[:, :, 0]
        for _ in range(8):
            trial = log_softmax(vectors @ (rows + step).T.astype(np.float32))
            if (counts * (trial - logs)).sum(dtype=float) > 0:
                rows, logs = rows + step, trial
                break
            step /= 2
    return rows


def split_substates(model: SubspaceMixtures, sizes: Ints, seed: int) -> SubspaceMixtures:
    """Grow each state by halving its heaviest substate, again and again."""
    layout, sources = model.layout.grown(sizes)
    log_weights, vectors = model.log_weights[sources], model.vectors[sources]
    root = np.linalg.cholesky(np.linalg.inv(unpack(model.curvatures.mean(axis=0))))
    random = np.random.default_rng([len(vectors), seed])
    steps = _SPLIT_DEVIATIONS * random.standard_normal(vectors.shape) @ root.T
    for new in np.flatnonzero(np.diff(sources, prepend=-1) == 0).tolist():
        first = layout.offsets[layout.states[new]]
        heaviest = first + log_weights[first:new].argmax()
        log_weights[[new, heaviest]] = log_weights[heaviest] - np.log(2)
        vectors[[new, heaviest]] = vectors[heaviest] + np.array([[1], [-1]]) * steps[new]
    return replace(model, layout=layout, log_weights=log_weights, vectors=vectors)
