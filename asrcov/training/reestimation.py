"""The maximum-likelihood loop, and the ways to change a system's size and backend."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from asrcov.base import Checked, Count, Floats, Ints, Natural
from asrcov.gaussians import (
    Backend,
    Diagonal,
    Layout,
    Mixtures,
    Posteriors,
    Stats,
    allocate,
    merge,
    split,
)
from asrcov.hmm import SILENCE, AcousticModel, ContextTree, Transitions
from asrcov.training.passes import (
    Trained,
    align,
    baum_welch_expectations,
    maximise,
    refit,
    viterbi_expectations,
)
from asrcov.training.shards import Shard, Workspace

Algorithm = Literal["viterbi", "baum_welch"]

RECIPE_BACKEND = Diagonal()
"""Recipes grow diagonal mixtures. Another backend is fitted after them."""

_GROWING_SHARE = 0.7
_MERGING_STEP = 0.7
_SILENCE_BOOST = 3.0
_LEAST_SILENCE_SHARE = 0.05
_LEAST_FRAMES = 20
"""For each Gaussian of a state."""


@dataclass(frozen=True, kw_only=True)
class Schedule(Checked, group="recipe"):
    """How one stage of a recipe re-estimates."""

    iterations: Count
    alignments: Natural
    """How many of the iterations begin by aligning again, if the algorithm is Viterbi's."""
    algorithm: Algorithm = "viterbi"

    def sizes(self, stats: Stats, total: int) -> Ints:
        """Return how many Gaussians each state grows to."""
        return mixture_sizes(stats.layout, stats.counts, total, at_least=stats.layout.sizes)

    def run(
        self,
        trained: Trained,
        gaussians: int,
        work: Workspace,
        adapt: Callable[[Trained, int], Trained] = lambda trained, _: trained,
        stride: int = 1,
    ) -> Trained:
        """Re-estimate while splitting up to a number of Gaussians, and end with an alignment.

        `adapt` may change the features before an iteration. Until its last realignment, Viterbi
        training uses only one utterance in `stride`.
        """
        start, compiler = len(trained.mixtures.log_weights), trained.system.compiler()
        growing = max(int(self.iterations * _GROWING_SHARE), 1)
        marks = np.linspace(0, self.iterations, self.alignments + 2)[1:-1].round()
        marks = np.minimum(marks, self.iterations - 1)  # Rounding may put one past the last.
        realigning = set(marks.tolist()) - {0} if self.algorithm == "viterbi" else set()

        def step(trained: Trained, iteration: int) -> Trained:
            if iteration in realigning:
                trained = align(
                    trained, work, 1 if iteration == max(realigning) else stride, compiler
                )
            trained = adapt(trained, iteration)
            if self.algorithm == "viterbi":
                expectations = viterbi_expectations(trained, work)
            else:
                expectations = baum_welch_expectations(trained, work, compiler)
            trained = maximise(trained, expectations, RECIPE_BACKEND)
            if iteration < growing:
                total = round(start + (gaussians - start) * (iteration + 1) / growing)
                sizes = self.sizes(expectations.stats, total)
                trained = trained.with_mixtures(split(trained.mixtures, sizes, work.seed))
            return trained

        return align(
            work.iterate("reestimation", trained, self.iterations, step), work, 1, compiler
        )


def initial_model(tree: ContextTree, shards: list[Shard], work: Workspace) -> AcousticModel:
    """Return one Gaussian a state, from alignments in the tree's states."""
    places = tree.arcs - tree.topology.chains[tree.phones, 0]
    layout = Layout.of(np.ones(len(tree), int), tree.phones, places)

    def accumulate(shard: Shard) -> Stats:
        states = shard.alignment().states
        frames = np.flatnonzero(states >= 0)
        posteriors = Posteriors(frames, states[frames], np.ones(len(frames)))
        return Stats.of(layout, shard.features(), posteriors, full=False)

    mixtures = Mixtures.from_stats(work.executor.map_reduce(accumulate, shards))
    return AcousticModel(tree, Transitions(np.full(len(tree), 0.7)), mixtures)


def merge_down(trained: Trained, gaussians: int, work: Workspace) -> Trained:
    """Reach a smaller size in steps, re-estimating once after each (Povey 2006, section 7.2)."""
    start = len(trained.mixtures.log_weights)
    steps = int(np.ceil(np.log(min(gaussians / start, 1)) / np.log(_MERGING_STEP)))
    totals = np.geomspace(start, gaussians, steps + 1)[1:].round()

    def step(trained: Trained, iteration: int) -> Trained:
        expectations = viterbi_expectations(trained, work)
        trained = maximise(trained, expectations, RECIPE_BACKEND)
        if iteration < steps:
            stats = expectations.stats
            layout, total = stats.layout, int(totals[iteration])
            sizes = mixture_sizes(layout, stats.counts, total, at_most=layout.sizes)
            trained = trained.with_mixtures(merge(stats, sizes))
        return trained

    return work.iterate("merging", replace(trained, iterations=()), steps + 1, step)


def fit_backend(trained: Trained, backend: Backend, iterations: int, work: Workspace) -> Trained:
    """Re-estimate in another covariance family, on fixed alignments."""
    trained = replace(trained, iterations=())
    return work.iterate("backend", trained, iterations, lambda t, _: refit(t, backend, work))


def regrow(trained: Trained, work: Workspace) -> Trained:
    """Train diagonal mixtures of the same size from scratch, on the present features and tree."""
    model = initial_model(trained.system.model.tree, trained.shards, work)
    fresh = replace(trained, system=replace(trained.system, model=model), iterations=())
    return Schedule(iterations=24, alignments=1).run(fresh, len(trained.mixtures.log_weights), work)


def mixture_sizes(
    layout: Layout,
    counts: Floats,
    total: int,
    at_least: Ints | int = 1,
    at_most: Ints | None = None,
) -> Ints:
    """Share Gaussians by count^0.2, for splitting, merging and rebuilding alike.

    Silence has few states for all noise, and no more in a larger tree. So it gets three times its
    share, or as much more as gives it a twentieth of the Gaussians.
    """
    counts, silent = layout.state_totals(counts), layout.phones == SILENCE
    shares = np.maximum(counts, 1e-10) ** 0.2
    odds = _LEAST_SILENCE_SHARE / (1 - _LEAST_SILENCE_SHARE)
    boost = max(_SILENCE_BOOST, odds * shares[~silent].sum() / max(shares[silent].sum(), 1e-10))
    boosted = np.where(silent, counts * boost**5, counts)
    most = np.maximum(counts // _LEAST_FRAMES, 1).astype(int) if at_most is None else at_most
    return allocate(boosted, total, min_count=0.0, at_least=at_least, at_most=most)
