"""SPAM's coefficients for a fixed basis (Povey 2006, section 4), for all Gaussians at once.

Matrices are packed, whitened and float32, and the rows of a basis are orthonormal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians.symmetric import chunks, dimension, invert, pack, unpack
from asrcov.parallel.lending import spread

_HALVINGS = 12
_CONJUGATE_STEPS = 8


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients, with the model covariances and the objectives that they give."""

    coefficients: Floats
    """(gaussians, basis size)"""
    covariances: Floats
    objectives: Floats
    """(gaussians,) Equation 13, or -inf where the precision is not positive definite."""

    @classmethod
    def at(cls, coefficients: Floats, basis: Floats, projected: Floats) -> "Fit":
        """Evaluate F = ½ (log det P − tr PW), where P = Σ λ_k S_k (equations 13 and 1).

        coefficients: (gaussians, basis size), the λ.
        basis: (basis size, entries), the S.
        projected: (gaussians, basis size), each tr S_k W.
        """
        covariances, log_determinants = invert(coefficients @ basis)
        traces = np.vecdot(coefficients, projected)
        return cls(coefficients, covariances, 0.5 * (log_determinants - traces))

    def take_better(self, rows: Ints, other: "Fit") -> Ints:
        """Overwrite those rows that `other` improves, and return the positions of the rest."""
        better = other.objectives > self.objectives[rows]
        self.coefficients[rows[better]] = other.coefficients[better]
        self.covariances[rows[better]] = other.covariances[better]
        self.objectives[rows[better]] = other.objectives[better]
        return np.flatnonzero(~better)


def _sandwich(matrices: Floats, vectors: Floats, basis: Floats) -> Floats:
    """Return the coordinates of `A Δ A`, where each Δ is given by its coordinates."""
    return pack(matrices @ unpack(vectors @ basis) @ matrices) @ basis.T


def _ratio(numerators: Floats, denominators: Floats) -> Floats:
    ratios: Floats = numerators / np.where(denominators > 0, denominators, np.inf)
    return ratios[:, None]


def povey_step(gradients: Floats, coefficients: Floats, model: Floats, basis: Floats) -> Floats:
    """Return the gradient g times g·g / tr(ΔΣΔΣ), where Δ = Σ g_k S_k (equations 16 to 19).

    gradients, coefficients: (gaussians, basis size). model: (gaussians, entries), the Σ = P⁻¹.
    """
    curvatures = np.vecdot(gradients, _sandwich(unpack(model), gradients, basis))
    return gradients * _ratio(np.vecdot(gradients, gradients), curvatures)


def newton_step(gradients: Floats, coefficients: Floats, model: Floats, basis: Floats) -> Floats:
    """Return Newton's step, roughly, by preconditioned conjugate gradients.

    The Hessian is Δ → ΣΔΣ within the basis. The preconditioner is Δ → PΔP, which is its exact
    inverse when the basis is complete.
    """
    covariances, precisions = unpack(model), unpack(coefficients @ basis)
    steps, residuals = np.zeros_like(gradients), gradients
    directions = _sandwich(precisions, residuals, basis)
    norms = np.vecdot(residuals, directions)
    rows, gains = np.arange(len(steps)), np.zeros_like(norms)
    for _ in range(_CONJUGATE_STEPS):
        curved = _sandwich(covariances, directions, basis)
        lengths = _ratio(norms, np.vecdot(directions, curved))
        steps[rows] += lengths * directions
        residuals = residuals - lengths * curved
        gained = lengths[:, 0] * norms
        gains[rows] += gained
        going = gained > 0.25 * gains[rows]
        if not going.any():
            break
        if not going.all():
            rows, residuals, directions, norms, covariances, precisions = (
                v[going] for v in (rows, residuals, directions, norms, covariances, precisions)
            )
        preconditioned = _sandwich(precisions, residuals, basis)
        norms, before = np.vecdot(residuals, preconditioned), norms
        directions = preconditioned + _ratio(norms, before) * directions
    return steps


@dataclass(frozen=True)
class Update:
    """A rule for the step, and when to stop taking it."""

    step: Callable[[Floats, Floats, Floats, Floats], Floats]
    iterations: int
    tolerance: float
    """A Gaussian is done once a step gains less log-likelihood per frame than this."""

    def fit(self, basis: Floats, samples: Floats, starts: Sequence[Floats]) -> Fit:
        """Maximise each Gaussian's objective, from whichever of its starts is best."""
        projected = samples @ basis.T
        fit = _best_start(basis, projected, starts)
        active = np.flatnonzero(np.isfinite(fit.objectives))
        for _ in range(self.iterations):
            before = fit.objectives[active]
            parts = [active[chunk] for chunk in chunks(len(active))]
            spread(lambda rows: self._advance(fit, rows, basis, projected), parts)
            active = active[fit.objectives[active] - before > self.tolerance]
        return fit

    def _advance(self, fit: Fit, rows: Ints, basis: Floats, projected: Floats) -> None:
        """Take one step, halved until the objective rises."""
        model = fit.covariances[rows]
        gradients = model @ basis.T - projected[rows]  # Twice equation 15.
        steps = self.step(gradients, fit.coefficients[rows], model, basis)
        promised = 0.25 * np.vecdot(gradients, steps)
        for _ in range(_HALVINGS):
            trial = Fit.at(fit.coefficients[rows] + steps, basis, projected[rows])
            failed = fit.take_better(rows, trial)
            failed = failed[promised[failed] > self.tolerance]  # Else the fall is only rounding.
            if not len(failed):
                return
            rows, steps, promised = rows[failed], steps[failed] / 2, promised[failed] / 2


UPDATES = {"newton": Update(newton_step, 50, 1e-3), "povey": Update(povey_step, 200, 1e-5)}


def _best_start(basis: Floats, projected: Floats, starts: Sequence[Floats]) -> Fit:
    """Try each start at its best scale, which is where tr(PΣ) equals the dimension."""
    size, dim = len(projected), dimension(basis)
    covariances = np.zeros((size, basis.shape[1]), np.float32)
    fit = Fit(np.zeros_like(projected), covariances, np.full(size, -np.inf))

    def try_starts(chunk: slice) -> None:
        rows = np.arange(size)[chunk]
        for start in starts:
            trial = np.broadcast_to(start, projected.shape)[chunk].astype(np.float32)
            trial *= _ratio(np.full(len(rows), dim), np.vecdot(trial, projected[chunk]))
            fit.take_better(rows, Fit.at(trial, basis, projected[chunk]))

    spread(try_starts, chunks(size))
    return fit
