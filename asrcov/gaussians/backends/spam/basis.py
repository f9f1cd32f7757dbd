"""SPAM's basis (Povey 2006, section 3). Matrices are packed and whitened."""

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians.backends.spam.coefficients import Fit, Update
from asrcov.gaussians.symmetric import chunks, dimension, invert, pack, unpack

_HALVINGS = 4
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
    basis: Floats, fit: Fit, samples: Floats, weights: Floats, update: Update, iterations: int
) -> tuple[Floats, Fit]:
    """Alternate steps of the basis with fits of the coefficients (section 3.2).

    This raises F = ½ Σ c (log det P − tr PW) (equation 2), and keeps the rows orthonormal.

    basis: (basis size, entries). samples: (gaussians, entries), the W. weights: (gaussians,), c.
    """
    for _ in range(iterations):
        step = _basis_step(fit, samples, weights)
        for _ in range(_HALVINGS):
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


def _basis_step(fit: Fit, samples: Floats, weights: Floats) -> Floats:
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
