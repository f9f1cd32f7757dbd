"""The concave A-function behind extended Baum-Welch, and the way to its optimum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians import Mixtures, Stats
from asrcov.gaussians.floors import WEIGHT_FLOOR
from asrcov.gaussians.symmetric import chunks
from asrcov.training.discriminative.optimizers.problem import Problem, Progress

_LEAST_CONSTANT = 1e-3
"""The least D, which holds a Gaussian that has no statistics in place."""
_PLENTY = 1e12
"""Counts are multiplied by this, so that the backend does not smooth the model a second time."""
_WEIGHT_ITERATIONS = 50


@dataclass(frozen=True, eq=False)
class Auxiliary:
    """The log-likelihood of numerator − denominator + τ frames of a prior + D of the model."""

    problem: Problem
    progress: Progress
    prior: Mixtures
    tau: float
    e: float

    def visit(self, length: float) -> Progress:
        """Return the progress at `towards(length)`, which costs a pass.

        The penalty grows by what the prior's frames lose, so I-smoothing is not taken for a fall.
        """
        mixtures = self.towards(length)
        loss = self.tau * (self._fit_before - expected_log_likelihood(self.prior, mixtures))
        penalty = self.progress.penalty + self.progress.evaluation.scale * loss
        return replace(self.problem.visit(self.progress, mixtures), penalty=penalty)

    def towards(self, length: float) -> Mixtures:
        """Return the model that lies `length` of the way to the optimum, in moments.

        Past the optimum, a Gaussian stops halfway to where its covariance would be singular.
        """
        current, counts, constants = self.progress.mixtures, self._stats.counts, self.constants
        safe = np.minimum(counts + constants, 2 * (counts + self._least) + _LEAST_CONSTANT)
        totals = np.maximum((counts + constants) / length, safe)
        held = current.expected_stats(totals - counts, self._stats.full)
        smoothed = (self._stats + held).scaled(_PLENTY)
        gaussians = self.problem.backend.estimate(smoothed, current.gaussians)

        layout, old = current.layout, np.exp(current.log_weights)
        weights = np.maximum(
            old + length * (self._weights - old), np.minimum(self._weights, old / 2)
        )
        weights = np.maximum(weights, WEIGHT_FLOOR)
        weights /= layout.state_totals(weights)[layout.states]
        return Mixtures(layout, np.log(weights), gaussians)

    @cached_property
    def constants(self) -> Floats:
        """(gaussians,) D: E times the denominator count, or twice the least that will do."""
        against = self.progress.evaluation.denominator.counts
        constants: Floats = np.maximum(self.e * against, 2 * self._least).clip(min=_LEAST_CONSTANT)
        return constants

    @cached_property
    def _stats(self) -> Stats:
        stats = self.progress.evaluation.difference()
        return stats + self.prior.expected_stats(np.full(len(stats.counts), self.tau), stats.full)

    @cached_property
    def _least(self) -> Floats:
        return least_constants(self._stats, self.progress.mixtures)

    @cached_property
    def _fit_before(self) -> float:
        return expected_log_likelihood(self.prior, self.progress.mixtures)

    @cached_property
    def _weights(self) -> Floats:
        """Maximise Σ numerator · log w − denominator · w / w₀ in each state, by Povey's iteration.

        What D has beyond the denominator count holds the weights back, as it does the Gaussians.
        """
        evaluation, current = self.progress.evaluation, self.progress.mixtures
        layout, old = current.layout, np.exp(current.log_weights)
        against = evaluation.denominator.counts
        held = np.maximum(layout.state_totals(self.constants - against), _LEAST_CONSTANT)
        counts = evaluation.numerator.counts + held[layout.states] * old
        counts += self.tau * np.exp(self.prior.log_weights)
        costs = against / np.maximum(old, WEIGHT_FLOOR)
        slack = np.maximum.reduceat(costs, layout.offsets[:-1])[layout.states] - costs
        weights: Floats = old
        for _ in range(_WEIGHT_ITERATIONS):
            weights = counts + slack * weights
            weights /= layout.state_totals(weights)[layout.states]
        return weights


def expected_log_likelihood(source: Mixtures, model: Mixtures) -> float:
    """Return, up to a constant, how well a model fits a frame from each Gaussian and each state."""
    precisions, offsets = (
        model.gaussians.precisions(),
        source.gaussians.means - model.gaussians.means,
    )
    if precisions.ndim == 2:
        scatters = source.gaussians.covariances() + offsets**2
        log_determinant = np.log(precisions).sum()
    else:
        scatters = source.gaussians.covariances() + offsets[:, :, None] * offsets[:, None, :]
        log_determinant = np.linalg.slogdet(precisions).logabsdet.sum()
    weights = np.exp(source.log_weights) @ model.log_weights
    return float(weights + (log_determinant - np.vdot(precisions, scatters)) / 2)


def least_constants(stats: Stats, mixtures: Mixtures) -> Floats:
    """(gaussians,) The D above which signed statistics give a positive count and covariance.

    Where the model is white, its frames add D times the identity to the moments of (1, x). So D
    is minus the least eigenvalue of those moments, taken for each dimension apart if diagonal.
    """
    means, counts = mixtures.gaussians.means, stats.counts[:, None]
    residuals = stats.sums - counts * means
    if not stats.full:
        variances = mixtures.gaussians.diagonal_covariances()
        scatters = (stats.squares - means * (stats.sums + residuals)) / variances
        radii = np.sqrt((scatters - counts) ** 2 / 4 + residuals**2 / variances)
        least: Floats = (radii - (scatters + counts) / 2).max(axis=1)
        return least
    least, precisions = np.empty(len(means)), mixtures.gaussians.precisions()
    for chunk in chunks(len(means)):
        sums, roots = stats.sums[chunk, None], np.linalg.cholesky(precisions[chunk]).mT
        moments = np.block([[counts[chunk, None], sums], [sums.mT, stats.squares[chunk]]])
        whiteners = np.zeros_like(moments)
        whiteners[:, 0, 0] = 1
        whiteners[:, 1:] = np.dstack([-roots @ means[chunk, :, None], roots])
        least[chunk] = -np.linalg.eigvalsh(whiteners @ moments @ whiteners.mT)[:, 0]
    return least
