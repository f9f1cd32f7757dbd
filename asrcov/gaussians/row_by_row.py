"""The row-by-row update of a transform, which fMLLR, MLLT, semi-tied and FACILT share.

This is the update of Gales, "Maximum likelihood linear transformations for HMM-based speech
recognition" (1998), with the terms that couple rows kept, as in Sim and Gales, "Adaptation of
precision matrix models on large vocabulary continuous speech recognition" (2005).
"""

import numpy as np

from asrcov.base import Floats, Ints, contiguous
from asrcov.base.compiled import kernel

_SEMITIED_SWEEPS = 10


def update_rows(
    matrix: Floats,
    count: float,
    free: Ints,
    gradient: Floats,
    blocks: Floats,
    joint: Floats | None = None,
    *,
    sweeps: int = 60,
    least_gain: float = 1e-7,
) -> Floats:
    """Return the Δ, (d, free), that raises count · log|det(A + Δ)| + Σᵢ gᵢ·Δᵢ − ½ Σᵢⱼ Δᵢ'GᵢⱼΔⱼ.

    Args:
        matrix: (d, d) A, the starting point. Its determinant keeps its sign.
        count: The weight of the log-determinant.
        free: (d, free) Each row's free columns; those from d on are outside the matrix.
        gradient: (d, free) g, the quadratic's gradient at the start.
        blocks: (d, free, free) Gᵢᵢ, each row's curvature.
        joint: (d, free, d, free) Gᵢⱼ, if the rows are coupled.
        sweeps: The most passes over the rows.
        least_gain: A pass that gains less than this per frame is the last.
    """
    cofactors = contiguous(np.linalg.inv(matrix).T, np.float64)
    curvature = blocks if joint is None else joint.reshape(*free.shape, -1)
    fixed = (
        contiguous(free, np.int64),
        contiguous(gradient, np.float64),
        contiguous(curvature, np.float64),
    )
    inverses, change = np.linalg.inv(blocks), np.zeros(free.size)
    for _ in range(sweeps):
        if _sweep(change, cofactors, count, *fixed, inverses) < least_gain * count:
            break
    return change.reshape(free.shape)


def update_semitied_rows(transform: Floats, scatters: Floats) -> Floats:
    """Return an A, (d, d), with a higher log|det A| − ½ Σᵢ aᵢ'Gᵢaᵢ, given (d, d, d) scatters G.

    Each row in turn becomes G⁻¹c / √(c'G⁻¹c), for its cofactors c (Gales 1999; Gopinath et al.
    1998, equation 23).
    """
    free = np.broadcast_to(np.arange(len(transform)), transform.shape)
    gradient = -(scatters @ transform[:, :, None])[:, :, 0]
    return transform + update_rows(
        transform, 1.0, free, gradient, scatters, sweeps=_SEMITIED_SWEEPS, least_gain=-np.inf
    )


@kernel
def _sweep(
    change: Floats,
    cofactors: Floats,
    count: float,
    free: Ints,
    gradient: Floats,
    curvature: Floats,
    inverses: Floats,
) -> float:
    """Move each row to its optimum, keeping `cofactors` equal to A⁻ᵀ. Return the gain."""
    dimension, width = free.shape
    residual, normal = np.empty(width), np.empty(width)
    newton, growth = np.empty(width), np.empty(width)
    step, pivot = np.empty(dimension), np.empty(dimension)
    gain = 0.0
    for row in range(dimension):
        coupled = change[row * width if curvature.shape[2] == width else 0 :]
        for i in range(width):
            total = gradient[row, i]
            for j in range(curvature.shape[2]):
                total -= curvature[row, i, j] * coupled[j]
            residual[i] = total
            normal[i] = cofactors[row, free[row, i]] if free[row, i] < dimension else 0.0

        # The best step is G⁻¹(residual + α normal). It multiplies det A by b + αa = count / α.
        a, b, quadratic_gain = 0.0, 1.0, 0.0
        for i in range(width):
            along_residual, along_normal = 0.0, 0.0
            for j in range(width):
                along_residual += inverses[row, i, j] * residual[j]
                along_normal += inverses[row, i, j] * normal[j]
            newton[i], growth[i] = along_residual, along_normal
            a += normal[i] * along_normal
            b += normal[i] * along_residual
            quadratic_gain += residual[i] * along_residual
        ratio = (b + np.sqrt(b * b + 4 * a * count)) / 2
        alpha = count / ratio
        gain += count * np.log(ratio) + (quadratic_gain - alpha * alpha * a) / 2

        for i in range(dimension):
            step[i], pivot[i] = 0.0, cofactors[row, i] / ratio
        for i in range(width):
            move = newton[i] + alpha * growth[i]
            change[row * width + i] += move
            if free[row, i] < dimension:
                step[free[row, i]] = move
        for i in range(dimension):  # Sherman-Morrison
            overlap = 0.0
            for j in range(dimension):
                overlap += cofactors[i, j] * step[j]
            for j in range(dimension):
                cofactors[i, j] -= overlap * pivot[j]
    return gain
