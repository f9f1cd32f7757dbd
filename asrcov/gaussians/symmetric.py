"""Stacks of symmetric matrices, packed into vectors whose dot product is tr(AB).

This is vec' of Povey (2006), section 3.1.1: the lower triangle, with √2 off the diagonal.
In shapes, "entries" is dim (dim + 1) / 2.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.parallel import parallel_map

_LANE_BYTES = 256
_CHUNK = 256


def chunks(size: int) -> Iterator[slice]:
    """Divide a stack into pieces that are small enough to unpack in the cache."""
    return (slice(start, start + _CHUNK) for start in range(0, size, _CHUNK))


def fill(out: Floats, function: Callable[[slice], Floats]) -> Floats:
    """Set each chunk of a stack to the function's value for it, on any idle threads."""

    def assign(chunk: slice) -> None:
        out[chunk] = function(chunk)

    parallel_map(assign, chunks(len(out)))
    return out


def dimension(packed: Floats) -> int:
    """Return the side of packed matrices."""
    return math.isqrt(2 * packed.shape[-1])


@cache
def _triangle(dim: int) -> tuple[Ints, Ints, Floats]:
    """Return the flat index of each packed entry, the reverse map, and each entry's scale."""
    rows, columns = np.tril_indices(dim)
    entries = np.empty((dim, dim), np.int64)
    entries[rows, columns] = entries[columns, rows] = np.arange(len(rows))
    return rows * dim + columns, entries, np.where(rows == columns, 1, np.sqrt(2))


def scales(dim: int) -> Floats:
    """Return what `pack` multiplies each entry of the lower triangle by."""
    return _triangle(dim)[2]


def positions(dim: int) -> Ints:
    """(dim, dim) Where each entry of a matrix is in its packed form."""
    return _triangle(dim)[1]


def pack(matrices: Floats) -> Floats:
    """Turn (..., dim, dim) into (..., dim (dim + 1) / 2)."""
    *stack, dim, _ = matrices.shape
    flat, _, scale = _triangle(dim)
    packed = matrices.reshape(*stack, dim * dim).take(flat, axis=-1, mode="clip")
    packed *= scale.astype(packed.dtype)
    return packed


def unpack(packed: Floats) -> Floats:
    """Invert `pack`."""
    _, entries, scale = _triangle(dimension(packed))
    matrices: Floats = (packed * (1 / scale).astype(packed.dtype)).take(entries, -1, mode="clip")
    return matrices


def congruent(packed: Floats, transform: Floats) -> Floats:
    """Return `T A T'` for each packed A."""
    out, transposed = np.empty_like(packed), transform.T.copy()
    return fill(out, lambda chunk: pack(transform @ unpack(packed[chunk]) @ transposed))


def invert(packed: Floats) -> tuple[Floats, Floats]:
    """Return packed inverses, and log-determinants that are -inf where not positive definite."""
    packed = np.require(packed, requirements=["C", "W", "E"])
    inverses, log_determinants = np.empty_like(packed), np.zeros(len(packed))
    dim = dimension(packed)
    entries, scale = positions(dim), scales(dim).astype(packed.dtype)
    parallel_map(
        lambda c: _sweep(packed[c], entries, scale, inverses[c], log_determinants[c]),
        chunks(len(packed)),
    )
    return inverses, log_determinants


def floored(packed: Floats, floor: Floats) -> Floats:
    """Return the likeliest covariances that exceed a (dim, dim) floor in every direction.

    With floor = LL', the eigenvalues of L⁻¹WL⁻ᵀ are raised to 1. `packed` is (matrices, entries).
    """
    root, least = np.linalg.cholesky(floor), pack(floor)
    whitener = np.linalg.inv(root)

    def raised(chunk: slice) -> Floats:
        out = packed[chunk].copy()
        low = np.flatnonzero(np.isinf(invert(out - least)[1]))
        values, vectors = np.linalg.eigh(whitener @ unpack(out[low]) @ whitener.T)
        factors = root @ vectors * np.sqrt(np.maximum(values, 1))[:, None, :]
        out[low] = pack(factors @ factors.mT)
        return out

    return fill(np.empty_like(packed), raised)


@kernel
def _sweep(
    packed: Floats, entries: Ints, scale: Floats, inverses: Floats, log_determinants: Floats
) -> None:
    """Invert by the symmetric sweep operator, whose pivots are those of Cholesky's method.

    The rows of one matrix are too short to vectorise, so each vector lane takes its own matrix.
    """
    (count, size), dim, most = packed.shape, len(entries), _LANE_BYTES // packed.itemsize
    work = np.empty((size, most), packed.dtype)
    column, ratios = np.empty((dim, most), packed.dtype), np.empty((dim, most), packed.dtype)
    for start in range(0, count, most):
        lanes = min(most, count - start)
        for entry in range(size):
            for lane in range(lanes):
                work[entry, lane] = packed[start + lane, entry] / scale[entry]
        for k in range(dim):
            pivot = entries[k, k]
            for lane in range(lanes):
                value = work[pivot, lane]
                log_determinants[start + lane] += np.log(value) if 0 < value < np.inf else -np.inf
            for i in range(dim):
                entry = entries[i, k]
                for lane in range(lanes):
                    column[i, lane] = work[entry, lane]
                    ratios[i, lane] = work[entry, lane] / work[pivot, lane]
            for i in range(dim):
                for j in range(i + 1):
                    target = np.uint64(i * (i + 1) // 2 + j)
                    for lane in range(lanes):
                        work[target, lane] -= ratios[i, lane] * column[j, lane]
            for i in range(dim):
                entry = entries[i, k]
                for lane in range(lanes):
                    work[entry, lane] = ratios[i, lane]
            for lane in range(lanes):
                work[pivot, lane] = -1 / column[k, lane]
        for lane in range(lanes):
            for entry in range(size):
                inverses[start + lane, entry] = -work[entry, lane] * scale[entry]
