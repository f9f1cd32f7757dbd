"""The transform under which many covariances are most nearly diagonal.

This is the row-by-row update of Gales, "Semi-tied covariance matrices for hidden Markov models"
(1999), which semi-tied covariances, FACILT and MLLT share.
"""

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.compiled import kernel

_SWEEPS = 10
_RIDGE = 1e-6


def semitied_transform(
    covariances: Floats, counts: Floats, *, start: Floats | None = None, iterations: int = 20
) -> Floats:
    """Return the A, (dim, dim), that maximises Σ c (log|det A| − ½ log det diag(A W A')).

    `covariances` W are (gaussians, dim, dim) and `counts` c are (gaussians,). Single covariances
    may be singular, but not their sum. The search begins at `start`, or at the identity.
    """
    pooled = np.tensordot(counts, covariances, 1) / counts.sum()
    covariances = covariances + _RIDGE * pooled
    transform: Floats = np.eye(len(pooled)) if start is None else start
    for _ in range(iterations):
        weights = counts / counts.sum() / np.vecdot(transform @ covariances, transform).T
        transform = improve_rows(transform, np.tensordot(weights, covariances, 1))
    return transform


def improve_rows(transform: Floats, scatters: Floats) -> Floats:
    """Raise log|det A| − ½ Σ a'Ga, given the (dim, dim, dim) scatter G of each row a."""
    rows = np.array(transform, dtype=np.float64, order="C")
    cofactors = np.ascontiguousarray(np.linalg.inv(rows).T)
    _sweep_rows(rows, cofactors, np.linalg.cholesky(scatters), _SWEEPS)
    return rows


@kernel
def _sweep_rows(rows: Floats, cofactors: Floats, roots: Floats, sweeps: int) -> None:
    """Set each row in turn to G⁻¹c / √(c'G⁻¹c), given the Cholesky factor of its scatter G.

    The cofactors c are kept as the rows of A⁻ᵀ, since their scale cancels.
    """
    dim = len(rows)
    for _ in range(sweeps):
        for i in range(dim):
            row, root, cofactor = rows[i], roots[i], cofactors[i]
            square = 0.0
            for j in range(dim):
                rest = cofactor[j]
                for k in range(j):
                    rest -= root[j, k] * row[k]
                row[j] = rest / root[j, j]
                square += row[j] * row[j]
            norm = np.sqrt(square)
            for j in range(dim - 1, -1, -1):
                value = row[j] / root[j, j]
                for k in range(j):
                    row[k] -= root[j, k] * value
                row[j] = value / norm
            for k in range(dim):
                cofactor[k] /= norm
            for j in range(dim):  # Keep the other cofactors orthogonal to the new row.
                if j != i:
                    overlap = 0.0
                    for k in range(dim):
                        overlap += cofactors[j, k] * row[k]
                    for k in range(dim):
                        cofactors[j, k] -= overlap * cofactor[k]
