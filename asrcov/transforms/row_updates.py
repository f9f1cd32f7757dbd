"""Maximising a quadratic plus a log-determinant, one row of the matrix at a time.

This is the update of Gales, "Maximum likelihood linear transformations for HMM-based speech
recognition" (1998), with the terms that couple rows kept, as in Sim and Gales, "Adaptation of
precision matrix models on large vocabulary continuous speech recognition" (2005).
"""

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.transforms.feature_gradients import plain

_MOST_SWEEPS = 60
_LEAST_GAIN = 1e-7
"""Per frame and sweep."""


def update_rows(
    matrix: Floats, count: float, free: Ints, gradient: Floats, blocks: Floats, joint: Floats | None
) -> Floats:
    """Return the change to the free entries, as (d, free).

    Args:
        matrix: (d, d) The starting point. Its determinant keeps its sign.
        count: The weight of the log-determinant.
        free: (d, free) Each row's free columns; those from d on are outside the matrix.
        gradient: (d, free) The quadratic's gradient at the start.
        blocks: (d, free, free) Each row's curvature.
        joint: (d, free, d, free) The curvature between all rows, if they are coupled.
    """
    cofactors = plain(np.linalg.inv(matrix).T, np.float64)
    curvature = blocks if joint is None else joint.reshape(*free.shape, -1)
    fixed = (plain(free, np.int64), plain(gradient, np.float64), plain(curvature, np.float64))
    inverses, change = np.linalg.inv(blocks), np.zeros(free.size)
    for _ in range(_MOST_SWEEPS):
        if _sweep(change, cofactors, count, *fixed, inverses) < _LEAST_GAIN * count:
            break
    return change.reshape(free.shape)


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
    slope, normal = np.empty(width), np.empty(width)
    newton, growth = np.empty(width), np.empty(width)
    step, pivot = np.empty(dimension), np.empty(dimension)
    gain = 0.0
    for row in range(dimension):
        felt = change[row * width if curvature.shape[2] == width else 0 :]
        for i in range(width):
            total = gradient[row, i]
            for j in range(curvature.shape[2]):
                total -= curvature[row, i, j] * felt[j]
            slope[i] = total
            normal[i] = cofactors[row, free[row, i]] if free[row, i] < dimension else 0.0

        # The best step is G⁻¹(slope + α normal). It multiplies det A by b + αa = count / α.
        a, b, quadratic_gain = 0.0, 1.0, 0.0
        for i in range(width):
            along_slope, along_normal = 0.0, 0.0
            for j in range(width):
                along_slope += inverses[row, i, j] * slope[j]
                along_normal += inverses[row, i, j] * normal[j]
            newton[i], growth[i] = along_slope, along_normal
            a += normal[i] * along_normal
            b += normal[i] * along_slope
            quadratic_gain += slope[i] * along_slope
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
