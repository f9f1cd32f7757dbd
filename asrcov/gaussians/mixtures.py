"""A Gaussian mixture for each state: scoring, the E-step and the M-step."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from asrcov.base import Bools, Conditions, Floats, Ints, contiguous, have_length, stored
from asrcov.gaussians.diagonal import Diagonal, DiagonalGaussians
from asrcov.gaussians.family import Backend, Gaussians
from asrcov.gaussians.kernels import LEAST_SHARE, TILE_FRAMES, gaussian_posteriors
from asrcov.gaussians.layout import Layout
from asrcov.gaussians.occupancies import Occupancies, Posteriors, gather_by, indices
from asrcov.gaussians.one_state import accumulate_diagonal
from asrcov.gaussians.scorer import Scorer
from asrcov.gaussians.statistics import WEIGHT_FLOOR, Stats, global_variances

UNSCORED = -1e5
"""The log-likelihood that stands for one which was not computed."""

_ROUGH_SHARE = 0.02
_ROUGH_GAUSSIANS = 3000
_COSTLY = 2.5
"""Times the cost of diagonal Gaussians. Below that, selecting with them saves too little."""


@stored("mixtures")
@dataclass(frozen=True, eq=False)
class Mixtures:
    """The output distributions of all states. Features are (frames, dim) float32."""

    layout: Layout
    log_weights: Floats
    """(gaussians,)"""
    gaussians: Gaussians
    has_own_gaussians: ClassVar[bool] = True
    """Whether each row of `gaussians` belongs to a state, and so can be adapted or trained."""

    @classmethod
    def from_stats(cls, stats: Stats) -> "Mixtures":
        """Return diagonal mixtures. What has too little data borrows from the global Gaussian."""
        stats = stats.diagonal()
        means = np.where(stats.counts[:, None] > 0, stats.means(), stats.pooled().means())
        broad = DiagonalGaussians(means, np.broadcast_to(global_variances(stats), means.shape))
        uniform = -np.log(stats.layout.sizes)[stats.layout.states]
        return cls(stats.layout, uniform, broad).reestimate(Diagonal(), stats)

    @property
    def family(self) -> str:
        return type(self.gaussians).__name__.removesuffix("Gaussians")

    @property
    def parameters(self) -> int:
        """The number of parameters, mixture weights included."""
        return self.gaussians.parameters + len(self.log_weights)

    @property
    def shared_parameters(self) -> int:
        return self.gaussians.shared_parameters

    @property
    def multiply_adds(self) -> int:
        """The cost of scoring every state on one frame."""
        return self.gaussians.multiply_adds

    def with_means(self, means: Floats) -> "Mixtures":
        """Return the same weights and covariances around other (gaussians, dim) means."""
        return replace(self, gaussians=self.gaussians.with_means(means))

    def rough(self) -> "Mixtures":
        """Return a model that is quick to score: if large, a diagonal Gaussian for each state."""
        if len(self.log_weights) <= _ROUGH_GAUSSIANS:
            return self
        layout, stats = self.layout, self.expected_stats(np.exp(self.log_weights), full=False)
        counts = layout.state_totals(stats.counts)[:, None]
        means = layout.state_totals(stats.sums) / counts
        gaussians = DiagonalGaussians(means, layout.state_totals(stats.squares) / counts - means**2)
        return Mixtures(layout.resized(np.ones(len(means), int)), np.zeros(len(means)), gaussians)

    def score(self, features: Floats, states: Ints | None = None) -> Floats:
        """(frames, states) float32 log-likelihoods of all states, or of those listed."""
        return self._scorer.score(features, states)

    @property
    def costly(self) -> bool:
        """Whether `score_selected` is much cheaper than `score`."""
        return self.gaussians.multiply_adds > _COSTLY * 2 * self.gaussians.means.size

    def score_selected(self, features: Floats, margin: float) -> Floats:
        """Return `score`, but exact only for the likely states. The rest are scored as diagonal.

        A state is likely throughout a tile of frames if, scored as diagonal, it comes within
        `margin` nats of the best at any of them.
        """
        scores = self._diagonal_scorer.score(features)
        near = scores >= scores.max(axis=1, keepdims=True) - margin
        near = np.pad(near, ((0, -len(near) % TILE_FRAMES), (0, 0)))
        wanted = near.reshape(-1, TILE_FRAMES, near.shape[1]).any(axis=1)
        self._scorer.fill(scores, features, np.arange(scores.shape[1]), np.asarray(wanted))
        return scores

    def score_only(self, features: Floats, wanted: Bools) -> Floats:
        """Return `score` for the `wanted` (tiles of frames, states), and far less for the rest."""
        scores = np.full((len(features), wanted.shape[1]), UNSCORED, np.float32)
        self._scorer.fill(scores, features, np.arange(scores.shape[1]), wanted)
        return scores

    def score_pairs(self, features: Floats, frames: Ints, states: Ints) -> Floats:
        """(pairs,) The log-likelihood of each listed frame in its own state."""
        scores = np.empty(len(frames), np.float32)
        for batch in self._scorer.batches(features, frames, states):
            scores[batch.pairs] = batch.log_likelihoods
        return scores

    def linear_form(self, features: Floats, states: Ints) -> tuple[Floats, Floats, Ints]:
        """Return φ of the features, weights, and each state's first and last-plus-one row of them.

        A listed state's log-likelihood is the log-sum-exp of its rows times φ.
        """
        return self._scorer.linear_form(features, states)

    def posteriors(
        self, features: Floats, occupancies: Occupancies, *, rough: bool = False
    ) -> Posteriors:
        """Share each occupancy among its state's Gaussians, leaving out the negligible ones.

        `rough` keeps only the likely few, which is enough for a transform that they all share.
        """
        return self._expect(features, occupancies, _ROUGH_SHARE if rough else LEAST_SHARE)[0]

    def accumulate(self, features: Floats, occupancies: Occupancies, full: bool) -> Stats:
        """Return statistics, whose log-likelihood is `Σ weight · log p(frame | state)`."""
        if not full and isinstance(self.gaussians, DiagonalGaussians):
            return self._accumulate_diagonal(features, occupancies)
        posteriors, log_likelihood = self._expect(features, occupancies, LEAST_SHARE)
        stats = Stats.of(self.layout, features, posteriors, full)
        return replace(stats, log_likelihood=log_likelihood)

    def expected_stats(self, counts: Floats, full: bool) -> Stats:
        """Return c, cμ and c(Σ + μμ'): what (gaussians,) counts c of the model's frames give."""
        means = self.gaussians.means
        if full:
            squares = self.gaussians.full_covariances() + means[:, :, None] * means[:, None, :]
        else:
            squares = self.gaussians.diagonal_covariances() + means**2
        return Stats(self.layout, np.ones(len(means)), means, squares).scaled(counts)

    def reestimate(self, backend: Backend, stats: Stats) -> "Mixtures":
        """Return the M-step's model, with weights γ / Σγ. A state with no data keeps its own."""
        layout, counts = self.layout, np.maximum(stats.counts, 0)
        totals = layout.state_totals(counts)[layout.states]
        weights = np.exp(self.log_weights, dtype=np.float64)
        np.divide(counts, totals, out=weights, where=totals > 0)
        log_weights = layout.log_shares(np.maximum(weights, WEIGHT_FLOOR))
        return Mixtures(layout, log_weights, backend.estimate(stats, self.gaussians))

    def _accumulate_diagonal(self, features: Floats, occupancies: Occupancies) -> Stats:
        """Return the same statistics in one pass, since most of training is spent on them."""
        scorer, centre = self._scorer, self.gaussians.centre
        if features.shape[1:] != centre.shape:
            raise ValueError(f"Features {features.shape} do not fit {len(centre)} dimensions.")
        count = len(scorer.groups)
        order, starts = gather_by(indices(occupancies.states, count), count)
        frames = indices(occupancies.frames, len(features))[order]
        sums = accumulate_diagonal(
            contiguous(features, np.float32),
            (frames, np.asarray(occupancies.weights, np.float64)[order], starts),
            (centre, scorer.weights, scorer.offsets),
        )
        return Stats(self.layout, *sums)

    def _expect(
        self, features: Floats, occupancies: Occupancies, least: float
    ) -> tuple[Posteriors, float]:
        frames = np.asarray(occupancies.frames, np.int64)
        weights = np.asarray(occupancies.weights, np.float64)
        parts: list[tuple[Ints, Ints, Floats]] = [(frames[:0], frames[:0], weights[:0])]
        log_likelihood = 0.0
        for batch in self._scorer.batches(features, frames, occupancies.states):
            times, shared = frames[batch.pairs], weights[batch.pairs]
            log_likelihood += float(shared @ batch.log_likelihoods)
            parts.append(
                gaussian_posteriors(
                    batch.ratios, batch.gaussians, batch.starts, times, shared, least
                )
            )
        return Posteriors(*map(np.concatenate, zip(*parts, strict=True))), log_likelihood

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer.of(self.layout, self.log_weights, self.gaussians)

    @cached_property
    def _diagonal_scorer(self) -> Scorer:
        diagonal = DiagonalGaussians(self.gaussians.means, self.gaussians.diagonal_covariances())
        return Scorer.of(self.layout, self.log_weights, diagonal)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the scorers out of what is sent to another process."""
        return {name: value for name, value in vars(self).items() if not name.endswith("_scorer")}

    def invariants(self) -> Conditions:
        size, means = len(self.log_weights), self.gaussians.means
        yield have_length(size, self.log_weights) and self.layout.offsets[-1] == size
        yield means.ndim == 2 and len(means) == size
        weights, projections = self._scorer.weights, self._scorer.projections
        yield weights.ndim == 2 and len(weights) == len(projections) == size
        yield projections.shape[2] <= weights.shape[1]
