"""SPAM: precisions in a shared subspace.

Povey, "SPAM and full covariance for speech recognition" (2006).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from asrcov.base import Count, Floats, Ints, stored
from asrcov.gaussians import DiagonalGaussians, Gaussians, LogLinear, Stats
from asrcov.gaussians.symmetric import chunks, congruent, dimension, invert, pack, unpack
from asrcov.methods.backends.full import Structured
from asrcov.methods.backends.matrices import Quadratic, SubspaceGaussians
from asrcov.parallel import parallel_map

# SPAM's coefficients for a fixed basis (Povey 2006, section 4), for all Gaussians at once.
#
# Matrices are packed, whitened and float32, and the rows of a basis are orthonormal.

_HALVINGS = 12
_CONJUGATE_STEPS = 8


@dataclass(frozen=True, eq=False)
class SpamFit:
    """Coefficients, with the model covariances and the objectives that they give."""

    coefficients: Floats
    """(gaussians, basis size)"""
    covariances: Floats
    objectives: Floats
    """(gaussians,) Equation 13, or -inf where the precision is not positive definite."""

    @classmethod
    def at(cls, coefficients: Floats, basis: Floats, projected: Floats) -> "SpamFit":
        """Evaluate F = ½ (log det P − tr PW), where P = Σ λ_k S_k (equations 13 and 1).

        coefficients: (gaussians, basis size), the λ.
        basis: (basis size, entries), the S.
        projected: (gaussians, basis size), each tr S_k W.
        """
        covariances, log_determinants = invert(coefficients @ basis)
        traces = np.vecdot(coefficients, projected)
        return cls(coefficients, covariances, 0.5 * (log_determinants - traces))

    def take_better(self, rows: Ints, other: "SpamFit") -> Ints:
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

    def fit(self, basis: Floats, samples: Floats, starts: Sequence[Floats]) -> SpamFit:
        """Maximise each Gaussian's objective, from whichever of its starts is best."""
        projected = samples @ basis.T
        fit = _best_start(basis, projected, starts)
        active = np.flatnonzero(np.isfinite(fit.objectives))
        for _ in range(self.iterations):
            before = fit.objectives[active]
            parts = [active[chunk] for chunk in chunks(len(active))]
            parallel_map(lambda rows: self._advance(fit, rows, basis, projected), parts)
            active = active[fit.objectives[active] - before > self.tolerance]
        return fit

    def _advance(self, fit: SpamFit, rows: Ints, basis: Floats, projected: Floats) -> None:
        """Take one step, halved until the objective rises."""
        model = fit.covariances[rows]
        gradients = model @ basis.T - projected[rows]  # Twice equation 15.
        steps = self.step(gradients, fit.coefficients[rows], model, basis)
        promised = 0.25 * np.vecdot(gradients, steps)
        for _ in range(_HALVINGS):
            trial = SpamFit.at(fit.coefficients[rows] + steps, basis, projected[rows])
            failed = fit.take_better(rows, trial)
            failed = failed[promised[failed] > self.tolerance]  # Else the fall is only rounding.
            if not len(failed):
                return
            rows, steps, promised = rows[failed], steps[failed] / 2, promised[failed] / 2


UPDATES = {"newton": Update(newton_step, 50, 1e-3), "povey": Update(povey_step, 200, 1e-5)}


def _best_start(basis: Floats, projected: Floats, starts: Sequence[Floats]) -> SpamFit:
    """Try each start at its best scale, which is where tr(PΣ) equals the dimension."""
    size, dim = len(projected), dimension(basis)
    covariances = np.zeros((size, basis.shape[1]), np.float32)
    fit = SpamFit(np.zeros_like(projected), covariances, np.full(size, -np.inf))

    def try_starts(chunk: slice) -> None:
        rows = np.arange(size)[chunk]
        for start in starts:
            trial = np.broadcast_to(start, projected.shape)[chunk].astype(np.float32)
            trial *= _ratio(np.full(len(rows), dim), np.vecdot(trial, projected[chunk]))
            fit.take_better(rows, SpamFit.at(trial, basis, projected[chunk]))

    parallel_map(try_starts, chunks(size))
    return fit


# SPAM's basis (Povey 2006, section 3). Matrices are packed and whitened.

_BASIS_HALVINGS = 4
_TOLERANCE = 1e-3


def principal_basis(
    kept: Floats, size: int, samples: Floats, counts: Floats, of_precisions: bool
) -> Floats:
    """Extend orthonormal rows to (size, entries) by the PCA of what they leave out.

    The scatter is X = Σ c f² vv', with f = tr W / dim and v the packed W or its inverse (equation
    5). Keeping the identity is equation 6, with its 1000 taken to infinity.

    kept: (fewer, entries). samples: (gaussians, entries), the W. counts: (gaussians,).
    """
    if len(kept) == size:
        return kept
    dim = dimension(samples)
    spreads = (samples @ pack(np.eye(dim)) / dim)[:, None]
    matrices: Floats = samples.astype(np.float64)
    if of_precisions:
        matrices = steady_precisions(matrices, counts)
    rest = np.linalg.qr(kept.T, mode="complete").Q[:, len(kept) :]
    points = np.sqrt(basis_weights(counts, dim))[:, None] * spreads * matrices @ rest
    components = np.linalg.eigh(points.T @ points).eigenvectors[:, ::-1]
    return np.vstack([kept, (rest @ components[:, : size - len(kept)]).T])


def steady_precisions(samples: Floats, counts: Floats) -> Floats:
    """Invert each W after drawing it toward a sphere: from few frames, W⁻¹ is mostly noise."""
    dim = dimension(samples)
    identity = pack(np.eye(dim, dtype=samples.dtype))
    sample_weight = (counts / (counts + dim))[:, None].astype(samples.dtype)
    spheres = (1 - sample_weight) * (samples @ identity / dim)[:, None] * identity
    return invert(sample_weight * samples + spheres)[0]


def basis_weights(counts: Floats, dim: int) -> Floats:
    """Return weights that sum to one: equal as in the paper, but less where frames are few."""
    weights: Floats = np.clip(counts, 1e-10, 10.0 * dim)
    weights /= weights.sum()
    return weights


def improve_basis(
    basis: Floats, fit: SpamFit, samples: Floats, weights: Floats, update: Update, iterations: int
) -> tuple[Floats, SpamFit]:
    """Alternate steps of the basis with fits of the coefficients (section 3.2).

    This raises F = ½ Σ c (log det P − tr PW) (equation 2), and keeps the rows orthonormal.

    basis: (basis size, entries). samples: (gaussians, entries), the W. weights: (gaussians,), c.
    """
    for _ in range(iterations):
        step = _basis_step(fit, samples, weights)
        for _ in range(_BASIS_HALVINGS):
            columns, triangle = np.linalg.qr((basis + step).T)
            carried = fit.coefficients @ triangle.T
            starts = [carried, weights @ carried]
            trial = update.fit(columns.T.astype(np.float32), samples, starts)
            if (gain := weights @ (trial.objectives - fit.objectives)) > 0:
                basis, fit = columns.T, trial
                break
            step /= 2
        if gain < _TOLERANCE:
            break
    return basis, fit


def _basis_step(fit: SpamFit, samples: Floats, weights: Floats) -> Floats:
    """Return the change D in the basis, (basis size, entries), at its best length to second order.

    The gradient is ∂F/∂S_k = ½ Σ c λ_k (P⁻¹ − W), and the length is ⟨D, ∂F/∂S⟩ over
    ½ Σ c tr(P⁻¹ΔP⁻¹Δ), where Δ = Σ λ_k D_k (equations 7 to 11).
    """
    dim, coefficients = dimension(samples), fit.coefficients.astype(np.float64)
    weighted = 0.5 * weights[:, None] * coefficients
    gradient = weighted.T @ (fit.covariances - samples)  # Equation 7, with its missing λ.
    spreads = fit.covariances @ pack(np.eye(dim)) / dim
    # Equation 9 keeps only this matrix's diagonal, which suits a fresh PCA but not a warm start.
    speeds = weighted.T @ (spreads[:, None] ** 2 * coefficients)
    direction = np.linalg.solve(speeds + 1e-7 * speeds.trace() * np.eye(len(speeds)), gradient)
    curvature = 1e-30
    for chunk in chunks(len(samples)):
        changes = fit.coefficients[chunk] @ direction.astype(np.float32)
        products = unpack(fit.covariances[chunk]) @ unpack(changes)
        curvature += 0.5 * weights[chunk] @ np.einsum("gij,gji->g", products, products)
    step: Floats = direction * np.vdot(direction, gradient) / curvature  # Equation 11.
    return step


# Precisions in a shared subspace: Povey, "SPAM and full covariance for speech recognition".


@stored("spam_gaussians")
@dataclass(frozen=True, eq=False)
class SpamGaussians(SubspaceGaussians):
    """Gaussians with precisions `P_j = Σ_k λ_jk S_k`: φ(x) = (1, x, x'S_k x)."""

    basis: Floats
    """(basis size, dim, dim) The symmetric matrices S."""
    coefficients: Floats
    """(gaussians, basis size) The weights λ."""

    @classmethod
    def from_diagonal(cls, gaussians: DiagonalGaussians) -> "SpamGaussians":
        """Return the same Gaussians in the basis of diagonal units."""
        units = np.eye(gaussians.means.shape[1])
        return cls(gaussians.means, units[:, :, None] * units, gaussians.precisions())

    @property
    def packed_basis(self) -> Floats:
        return pack(self.basis)

    def precisions(self) -> Floats:
        return np.tensordot(self.coefficients, self.basis, 1)

    def expand(self, features: Floats, group: int) -> Floats:
        products, linear = self._quadratic.expand(features), 1 + features.shape[1]
        return np.hstack([products[:, :linear], products[:, linear:] @ self._forms])

    def log_linear(self) -> LogLinear:
        linear = self._linear_weights(self._quadratic)
        return LogLinear(np.hstack([linear, self.coefficients]))

    @property
    def parameters(self) -> int:
        return self.means.size + self.coefficients.size + self.shared_parameters

    @property
    def shared_parameters(self) -> int:
        return pack(self.basis).size

    @property
    def multiply_adds(self) -> int:
        return self.parameters + self._quadratic.multiply_adds

    @cached_property
    def _quadratic(self) -> Quadratic:
        typical = np.tensordot(self.coefficients.mean(axis=0), self.basis, 1)
        return Quadratic.around(self.centre, typical)

    @cached_property
    def _forms(self) -> Floats:
        return self._quadratic.product_weights(pack(self.basis)).T.astype(np.float32, order="C")


@stored("spam")
@dataclass(frozen=True, kw_only=True)
class Spam(Structured):
    """Each precision is its own weighted sum of a few matrices that all Gaussians share."""

    basis_size: Count = 80
    """The paper's D. At most dim (dim + 1) / 2 are used, which is full covariance."""
    optimize_basis: bool = True
    """Whether to improve the basis (section 3.2), or leave it as PCA first gave it."""
    basis_iterations: Count = 10
    """The most steps of the basis in one M-step."""
    pca: Literal["precisions", "covariances"] = "precisions"
    """Whether the first basis is the PCA of "precisions" or, as printed, of "covariances"."""
    update: Literal["newton", "povey"] = "newton"
    """The coefficients' step: "newton", or the paper's gradient step, "povey"."""

    def estimate(self, stats: Stats, previous: Gaussians) -> SpamGaussians:
        """SpamFit the basis, and then every Gaussian's coefficients.

        The basis sees only some Gaussians, so it can suit the whole model less than that of
        `previous` did. The old basis is then kept, with principal components to fill it up.
        """
        counts, means, samples = self._samples(stats, previous)
        values, vectors = np.linalg.eigh(unpack(counts @ samples / counts.sum()))
        normaliser = vectors / np.sqrt(values) @ vectors.T
        samples = congruent(samples, normaliser).astype(np.float32)  # Equation 3.
        size = min(self.basis_size, samples.shape[1])

        identity = pack(np.eye(len(values)) / np.sqrt(len(values)))
        cold = identity[None], np.ones((len(means), 1))
        nested = _nested(previous, size, normaliser)
        kept, start = nested if nested and isinstance(previous, SpamGaussians) else cold
        basis, fit = self._fit(kept, start, size, samples, counts, self.optimize_basis)
        if nested and counts @ fit.objectives < counts @ _objectives(*nested, samples):
            basis, fit = self._fit(*nested, size, samples, counts, optimize=False)
        matrices = unpack(congruent(basis, normaliser))  # Equation 4, corrected.
        return SpamGaussians(means, matrices, fit.coefficients.astype(np.float64))

    def _fit(
        self,
        kept: Floats,
        start: Floats,
        size: int,
        samples: Floats,
        counts: Floats,
        optimize: bool,
    ) -> tuple[Floats, SpamFit]:
        """Return a basis grown from `kept`, and a fit that began at coefficients of `kept`."""
        dim, update = dimension(samples), UPDATES[self.update]
        largest = np.argsort(-counts, kind="stable")[: dim**2]
        chosen, weights = samples[largest], basis_weights(counts[largest], dim)
        basis = principal_basis(kept, size, chosen, counts[largest], self.pca == "precisions")
        # Their projections are the start of section 4.1, which is exact in a complete basis.
        complete = size == samples.shape[1]
        inverses = invert(samples)[0] if complete else steady_precisions(samples, counts)
        start = np.pad(start, ((0, 0), (0, size - len(kept))))
        typical = weights @ start[largest]  # Positive definite, because its terms are.
        if optimize and not complete:
            rows = basis.astype(np.float32)
            fit = update.fit(rows, chosen, [start[largest], inverses[largest] @ rows.T])
            old = basis
            basis, fit = improve_basis(old, fit, chosen, weights, update, self.basis_iterations)
            start = start @ (old @ basis.T)
            start[largest], typical = fit.coefficients, weights @ fit.coefficients
        rows = basis.astype(np.float32)
        return basis, update.fit(rows, samples, [start, inverses @ rows.T, typical])


def _nested(previous: Gaussians, size: int, normaliser: Floats) -> tuple[Floats, Floats] | None:
    """Return a model's whitened orthonormal basis and coefficients, if `size` can hold them."""
    if isinstance(previous, DiagonalGaussians):
        previous = SpamGaussians.from_diagonal(previous)
    if not isinstance(previous, SpamGaussians) or len(previous.basis) > size:
        return None
    columns, triangle = np.linalg.qr(congruent(pack(previous.basis), np.linalg.inv(normaliser)).T)
    return columns.T, previous.coefficients @ triangle.T


def _objectives(basis: Floats, coefficients: Floats, samples: Floats) -> Floats:
    basis, coefficients = basis.astype(np.float32), coefficients.astype(np.float32)
    return SpamFit.at(coefficients, basis, samples @ basis.T).objectives
