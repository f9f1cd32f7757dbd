"""Extended Baum-Welch, with I-smoothing. `choose_d` chooses its constant D.

See Povey, "Discriminative training for large vocabulary speech recognition" (2003).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from asrcov.base import Checked, Floats, NonNegative, Positive, stored
from asrcov.gaussians import Backend, Mixtures, Stats
from asrcov.gaussians.statistics import WEIGHT_FLOOR
from asrcov.gaussians.symmetric import chunks
from asrcov.methods.backends.full import with_chosen_tau
from asrcov.training.optimization import OptimizerState, Problem

_LEAST_CONSTANT = 1e-3
"""The least D, which holds a Gaussian that has no statistics in place."""
_COUNT_SCALE = 1e12
"""Counts are multiplied by this, so that the backend does not smooth the model a second time."""
_WEIGHT_ITERATIONS = 50


@stored("ebw")
@dataclass(frozen=True, kw_only=True)
class Ebw(Checked, group="optimizer"):
    """Add D frames of the current model to the signed statistics, and take the M-step."""

    e: Positive = 2.0
    """Each Gaussian's D is at least this many times its denominator count."""
    tau: NonNegative = 100.0
    """The frames of I-smoothing for each Gaussian, and for each state's weights."""
    toward: Literal["ml", "current"] = "ml"
    """What those frames come from: the "ml" estimate on the reference, or the "current" model."""

    def step(self, problem: Problem, state: OptimizerState) -> OptimizerState:
        """Move to the optimum of the auxiliary function."""
        return self.auxiliary(problem, state).move_to(state.step_scale)

    def auxiliary(self, problem: Problem, state: OptimizerState) -> "AuxiliaryFunction":
        """Return the A-function at the current model."""
        prior = state.mixtures
        backend = with_chosen_tau(problem.backend, state.evaluation.ml, prior.gaussians)
        if self.tau and self.toward == "ml":
            # Here, and only here, the backend's own smoothing and least count see real frames.
            prior = prior.reestimate(backend, state.evaluation.ml)
        return AuxiliaryFunction(problem, backend, state, prior, self.tau, self.e)


def choose_d(e: float, denominator_counts: Floats, least: Floats) -> Floats:
    """Return EBW's smoothing constants, D = max(E γ_den, 2 D_min) (Povey 2003).

    The counts γ_den, the D_min from `least_d` and the result are all (gaussians,).
    """
    constants: Floats = np.maximum(e * denominator_counts, 2 * least).clip(min=_LEAST_CONSTANT)
    return constants


def least_d(stats: Stats, mixtures: Mixtures) -> Floats:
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


@dataclass(frozen=True, eq=False)
class AuxiliaryFunction:
    """The log-likelihood of numerator − denominator + τ frames of a prior + D of the model."""

    problem: Problem
    backend: Backend
    state: OptimizerState
    prior: Mixtures
    tau: float
    e: float

    def move_to(self, length: float) -> OptimizerState:
        """Return the state at `towards(length)`, which costs a pass.

        The ML prior moves with the model's posteriors, so only a change of the penalty has a
        meaning: what this step's prior loses between its two ends. Frames of the current model
        only shorten the step, and cost nothing.
        """
        mixtures = self.towards(length)
        if self.prior is self.state.mixtures:
            return self.problem.move_to(self.state, mixtures)
        loss = self.tau * (self._fit_before - expected_log_likelihood(self.prior, mixtures))
        penalty = self.state.penalty + self.state.evaluation.scale * loss
        return replace(self.problem.move_to(self.state, mixtures), penalty=penalty)

    def towards(self, length: float) -> Mixtures:
        """Return the model that lies `length` of the way to the optimum, in moments.

        The optimum is the M-step on signed statistics plus D frames of the model, which for full
        covariances is Kanevsky et al. (2012), equations 2 and 3:

            μ̂ = (Σγx + Dμ) / (Σγ + D),    Σ̂ = (Σγxx' + D(Σ + μμ')) / (Σγ + D) − μ̂μ̂'.

        Past the optimum, a Gaussian stops halfway to where its covariance would be singular.
        """
        current, counts, constants = self.state.mixtures, self._stats.counts, self.constants
        safe = np.minimum(counts + constants, 2 * (counts + self._least) + _LEAST_CONSTANT)
        totals = np.maximum((counts + constants) / length, safe)
        held = current.expected_stats(totals - counts, self._stats.full)
        smoothed = (self._stats + held).scaled(_COUNT_SCALE)
        gaussians = self.backend.estimate(smoothed, current.gaussians)

        layout, old = current.layout, np.exp(current.log_weights)
        weights = np.maximum(
            old + length * (self._weights - old), np.minimum(self._weights, old / 2)
        )
        return Mixtures(layout, layout.log_shares(np.maximum(weights, WEIGHT_FLOOR)), gaussians)

    @cached_property
    def constants(self) -> Floats:
        """(gaussians,) D"""
        return choose_d(self.e, self.state.evaluation.denominator.counts, self._least)

    @cached_property
    def _stats(self) -> Stats:
        stats = self.state.evaluation.difference()
        return stats + self.prior.expected_stats(np.full(len(stats.counts), self.tau), stats.full)

    @cached_property
    def _least(self) -> Floats:
        return least_d(self._stats, self.state.mixtures)

    @cached_property
    def _fit_before(self) -> float:
        return expected_log_likelihood(self.prior, self.state.mixtures)

    @cached_property
    def _weights(self) -> Floats:
        """Maximise Σ numerator · log w − denominator · w / w₀ in each state, by Povey's iteration.

        What D has beyond the denominator count holds the weights back, as it does the Gaussians.
        """
        evaluation, current = self.state.evaluation, self.state.mixtures
        layout, old = current.layout, np.exp(current.log_weights)
        denominator = evaluation.denominator.counts
        held = np.maximum(layout.state_totals(self.constants - denominator), _LEAST_CONSTANT)
        counts = evaluation.numerator.counts + held[layout.states] * old
        counts += self.tau * np.exp(self.prior.log_weights)
        costs = denominator / np.maximum(old, WEIGHT_FLOOR)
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
