"""The auxiliary function that MLLT, fMLLR, MLLR and the vector mappings all maximise.

Each of them adds Δξ to a feature or a mean, for some input vector ξ. With posteriors γ fixed, the
log-likelihood rises by

    Σᵢ gᵢ·Δᵢ − ½ Σᵢⱼ Δᵢ' Gᵢⱼ Δⱼ,    Gᵢⱼ = Σ γ Pᵢⱼ ξξ',

where Δᵢ is a row of Δ. Diagonal precisions P leave the rows independent; others couple them. A map
of features also gains count · log|det A| (Gales 1998).
"""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from asrcov.base import Floats, InputError, Ints, Sums, contiguous, stored
from asrcov.base.compiled import kernel
from asrcov.gaussians import Posteriors, gather_by, indices
from asrcov.gaussians.row_by_row import update_rows
from asrcov.gaussians.symmetric import positions
from asrcov.transforms.feature_gradients import PackedGaussians
from asrcov.transforms.projection import Affine

_BLOCK = 512
"""Gaussians per float32 product: their scatters stay in cache, and rounding stays small."""

_PRODUCT_FRAMES = 128

_LEAST_PIVOT = 1e-4
"""An input is redundant if the other inputs leave less than this share of its energy."""


class UndeterminedError(ArithmeticError):
    """The data does not determine the parameters that were left free."""


@dataclass(frozen=True, eq=False)
class Auxiliary(Sums):
    """The addable coefficients of the function."""

    count: float
    gradient: Floats
    """(d, inputs)"""
    curvature: Floats
    """The lower triangle of each Gᵢᵢ or, if rows are coupled, of each Gᵢⱼ with j ≤ i."""

    @classmethod
    def of(
        cls, packed: PackedGaussians, inputs: Floats, posteriors: Posteriors, gradients: Floats
    ) -> "Auxiliary":
        """Accumulate from each frame's input (frames, inputs) and gradient (frames, d)."""
        inputs, size = contiguous(inputs, np.float32), inputs.shape[1]
        gaussians = len(packed.means)
        order, offsets = gather_by(indices(posteriors.gaussians, gaussians), gaussians)
        visited = np.flatnonzero(np.diff(offsets))
        starts = np.append(offsets[visited], len(order))
        frames = indices(posteriors.frames[order], len(inputs))
        weights = contiguous(posteriors.weights[order], np.float32)
        entries = packed.packed_precisions(visited[:0]).shape[1]
        curvature = np.zeros((entries, size * (size + 1) // 2))
        for first in range(0, len(visited), _BLOCK):
            scatters = _scatters(inputs, frames, weights, starts[first : first + _BLOCK + 1])
            precisions = packed.packed_precisions(visited[first : first + _BLOCK])
            curvature += precisions.T @ scatters
        gradient = (gradients.T @ inputs).astype(np.float64)
        return cls(float(weights.sum(dtype=np.float64)), gradient, curvature)

    def energies(self) -> Floats:
        """Return the diagonal of each Gᵢᵢ, as (d, inputs)."""
        inputs = positions(self.gradient.shape[1]).diagonal()
        return self.curvature[self._own_rows()[:, None], inputs]

    def maximise(self, free: Ints, ridge: Floats, matrix: Floats | None = None) -> Floats:
        """Return the best Δ (d, inputs) among those that are zero outside the free columns.

        Args:
            free: The columns that may change, (columns,) or for each row (d, columns).
            ridge: (d, inputs) The precision of a zero-mean Gaussian prior on each entry.
            matrix: The A to which Δ's first d columns are added, if its Jacobian counts.
        """
        dimension, inputs = self.gradient.shape
        free = np.broadcast_to(free, (dimension, free.shape[-1]))
        rows, entries = np.arange(dimension)[:, None], positions(inputs)
        gradient, ridge = self.gradient[rows, free], ridge[rows, free]
        own_entries = entries[free[:, :, None], free[:, None, :]]
        blocks = self.curvature[self._own_rows()[:, None, None], own_entries]
        blocks += ridge[:, :, None] * np.eye(free.shape[1])
        _check_rank(blocks)
        joint = None
        if len(self.curvature) > dimension:
            joint = np.empty((dimension, free.shape[1], *free.shape))
            for row, partners in enumerate(positions(dimension)):
                joint[row] = self.curvature[partners[:, None], entries[free[row]][:, free]]
                joint[row, :, row] = blocks[row]
        change = np.zeros((dimension, inputs))
        if matrix is not None:
            change[rows, free] = update_rows(matrix, self.count, free, gradient, blocks, joint)
        elif joint is None:
            change[rows, free] = np.linalg.solve(blocks, gradient[:, :, None])[:, :, 0]
        else:
            solution = np.linalg.solve(joint.reshape(free.size, -1), gradient.ravel())
            change[rows, free] = solution.reshape(free.shape)
        return change

    def _own_rows(self) -> Ints:
        """Return where each Gᵢᵢ is in the curvature."""
        dimension = len(self.gradient)
        coupled = len(self.curvature) > dimension
        return positions(dimension).diagonal() if coupled else np.arange(dimension)


def _check_rank(blocks: Floats) -> None:
    try:
        pivots = np.linalg.cholesky(blocks).diagonal(axis1=1, axis2=2) ** 2
    except np.linalg.LinAlgError:
        raise UndeterminedError from None
    if not np.all(pivots > _LEAST_PIVOT * blocks.diagonal(axis1=1, axis2=2)):
        raise UndeterminedError


@kernel
def _scatters(inputs: Floats, frames: Ints, weights: Floats, starts: Ints) -> Floats:
    """Return the lower triangle of Σ weight · ξξ' over each run of posteriors."""
    size = inputs.shape[1]
    scatters = np.zeros((len(starts) - 1, size * (size + 1) // 2), np.float32)
    gathered = np.empty((_PRODUCT_FRAMES, size), np.float32)
    weighted, product = np.empty_like(gathered), np.empty((size, size), np.float32)
    for run in range(len(starts) - 1):
        for start in range(starts[run], starts[run + 1], _PRODUCT_FRAMES):
            rows = min(_PRODUCT_FRAMES, starts[run + 1] - start)
            for row in range(rows):
                frame, weight = frames[start + row], weights[start + row]
                for i in range(size):
                    gathered[row, i], weighted[row, i] = inputs[frame, i], weight * inputs[frame, i]
            np.dot(weighted[:rows].T, gathered[:rows], product)
            for i in range(size):
                first = np.uint64(i * (i + 1) // 2)  # Unsigned, so that the loop is vectorised.
                for j in range(i + 1):
                    scatters[run, first + np.uint64(j)] += product[i, j]
    return scatters


# Choosing how rich a transform the data can support.

Kind = Literal["full", "diagonal", "bias", "none"]


@stored("backoff")
@dataclass(frozen=True, kw_only=True)
class Backoff:
    """The least data for each kind of transform, and a prior for what lies just above it."""

    full_frames: float = 300.0
    diagonal_frames: float = 50.0
    bias_frames: float = 5.0
    prior: float = 300.0
    """The weight, in frames, of a Gaussian prior that holds the matrix at the identity."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if not (value := getattr(self, field.name)) >= 0:
                raise InputError(f"{field.name} is {value}. Give a number of frames, 0 or more.")

    def estimate(self, auxiliary: Auxiliary, centre: Floats, jacobian: bool) -> tuple[Affine, Kind]:
        """Return the richest transform that statistics of the inputs (x − centre, 1) allow."""
        dimension = len(centre)
        rows, identity = np.arange(dimension), np.eye(dimension)
        kinds: dict[Kind, tuple[float, Ints]] = {
            "full": (self.full_frames, np.arange(dimension + 1)),
            "diagonal": (self.diagonal_frames, np.stack([rows, np.full_like(rows, dimension)], 1)),
            "bias": (self.bias_frames, np.array([dimension])),
        }
        for kind, (least, free) in kinds.items():
            if auxiliary.count < least or auxiliary.count <= 0:
                continue
            ridge = auxiliary.energies() * (self.prior / auxiliary.count)
            ridge[:, dimension] = 0
            try:
                change = auxiliary.maximise(free, ridge, identity if jacobian else None)
            except UndeterminedError:
                continue
            matrix, bias = change[:, :dimension], change[:, dimension]
            return Affine(identity + matrix, bias - matrix @ centre), kind
        return Affine.identity(dimension), "none"


def extended(vectors: Floats, centre: Floats) -> Floats:
    """Return the inputs (x − centre, 1) of an affine transform, as (vectors, d + 1)."""
    inputs = np.ones((len(vectors), len(centre) + 1), np.float32)
    np.subtract(vectors, centre, out=inputs[:, :-1])
    return inputs
