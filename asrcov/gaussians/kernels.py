"""The inner loops of scoring, in float32, with an exp and a log that the compiler vectorises."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from asrcov.base import Bools, Floats, Ints
from asrcov.base.compiled import bare_kernel, kernel

# A few rows of weights times a tile of frames, with every sum held in a vector register.
#
# This is the innermost loop of a matrix product, which numba cannot derive from Python. Beside
# BLAS, it copies nothing, can pass over tiles, and leaves a state's scores in the nearest cache.

TILE_FRAMES = 16
MOST_ROWS = 6
"""With AVX2, six rows of sixteen frames fill twelve of the sixteen registers."""


def _tile_product(
    _: Any, weights: Any, rows: Any, tiles: Any, tile: Any, out: Any, place: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        left, right, result = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2, 4)
        )
        (first, count), (row, column) = (
            cgutils.unpack_tuple(builder, arguments[i]) for i in (1, 5)
        )
        vector, index = ir.VectorType(ir.FloatType(), TILE_FRAMES), cgutils.intp_t
        everywhere = ir.VectorType(cgutils.int32_t, TILE_FRAMES)(None)

        def start(array: Any, number: Any) -> Any:
            offset = builder.mul(number, builder.extract_value(array.strides, 0))
            return cgutils.pointer_add(builder, array.data, offset)

        frames = builder.bitcast(start(right, arguments[3]), vector.as_pointer())
        for size in range(1, MOST_ROWS + 1):
            with builder.if_then(builder.icmp_signed("==", count, index(size))):
                sums = [cgutils.alloca_once(builder, vector, zfill=True) for _ in range(size)]
                starts = [start(left, builder.add(first, index(i))) for i in range(size)]
                with cgutils.for_range(builder, builder.extract_value(left.shape, 1)) as loop:
                    values = builder.load(builder.gep(frames, [loop.index]), align=4)
                    for total, own in zip(sums, starts, strict=True):
                        weight = builder.load(builder.gep(own, [loop.index]))
                        lane = builder.insert_element(vector(None), weight, cgutils.int32_t(0))
                        lanes = builder.shuffle_vector(lane, lane, everywhere)
                        term = builder.fmul(lanes, values, flags=["contract"])
                        builder.store(
                            builder.fadd(builder.load(total), term, flags=["contract"]), total
                        )
                for i, total in enumerate(sums):
                    target = builder.gep(start(result, builder.add(row, index(i))), [column])
                    target = builder.bitcast(target, vector.as_pointer())
                    builder.store(builder.load(total), target, align=4)

    pair = types.UniTuple(types.intp, 2)
    return types.void(weights, pair, tiles, types.intp, out, pair), generate


tile_product = intrinsic(_tile_product)
"""`tile_product(weights, (first, count), tiles, tile, out, (row, column))` in a kernel sets

    out[row:, column:][:count, :TILE_FRAMES] = weights[first:][:count] @ tiles[tile]

for C-ordered float32 arrays, and a count up to MOST_ROWS. Rows of a tile past the weights' width
are not read.
"""


LEAST_SHARE = 1e-6
"""A Gaussian this much less likely than the best of its state gets no posterior."""

_f = np.float32


@kernel
def _exp(x: Any) -> Any:
    """Return exp(x) for x ≤ 0, to 1e-5 relative, as 2ⁿ times a polynomial in the rest."""
    power = np.int32(max(x, _f(-60)) * _f(2**23 * 1.4426950409))  # log₂, in fixed point
    rest = np.int32(power & 0x7FFFFF)
    r = _f(rest) * _f(2**-23)
    series = _f(0.2414404) + r * (_f(0.0520136) + r * _f(0.0135341))
    bits = np.float32(_f(1) + r * (_f(0.6930119) + r * series)).view(np.int32)
    return np.int32(bits + (power - rest)).view(np.float32)


@kernel
def _log(x: Any) -> Any:
    """Return log(x) for x > 0, to 1e-6, from its exponent and the series of artanh."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32((bits - 0x3F3504F3) >> 23)  # Leaves a mantissa in [√½, √2).
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    s = (mantissa - _f(1)) / (mantissa + _f(1))
    series = _f(2) + s * s * (_f(0.6665562) + s * s * _f(0.4120199))
    return _f(exponent) * _f(0.6931471806) + s * series


@kernel
def members(offsets: Ints, states: Ints) -> tuple[Ints, Ints]:
    """Return the Gaussians of the listed states, and where each state starts among them."""
    starts = np.zeros(len(states) + 1, np.int64)
    for index, state in enumerate(states):
        starts[index + 1] = starts[index] + offsets[state + 1] - offsets[state]
    gaussians = np.empty(starts[-1], np.int64)
    for index, state in enumerate(states):
        for row in range(starts[index], starts[index + 1]):
            gaussians[row] = offsets[state] + row - starts[index]
    return gaussians, starts


@bare_kernel
def score_states(
    model: tuple[Floats, Floats, Ints],
    expanded: Floats,
    chosen: tuple[Ints, Ints, Bools],
    scratch: tuple[Floats, Floats, Ints],
    out: Floats,
) -> None:
    """Put log Σ_j exp(w_j · φ + Σ_k (v_jk · φ)²), over a state's Gaussians j, in a column of `out`.

    model: the w, (gaussians, width); the v, (gaussians · k, p); and where each state starts.
    expanded: (frames, width) φ.
    chosen: states, their columns, and which tiles of frames to score for each column.
    scratch: (tiles, width, TILE_FRAMES), (2 + MOST_ROWS + the largest state, frames), (tiles + 1,).
    """
    weights, projections, offsets = model
    states, columns, wanted = chosen
    tiles, rows, places = scratch
    peaks, totals, projected, scores = rows[0], rows[1], rows[2:], rows[2 + MOST_ROWS :]
    rank = len(projections) // len(weights)
    for frame in range(len(expanded)):
        for i in range(expanded.shape[1]):
            tiles[frame // TILE_FRAMES, i, frame % TILE_FRAMES] = expanded[frame, i]
    for number in range(len(states)):
        first, column = offsets[states[number]], np.uint64(columns[number])
        size, count = offsets[states[number] + 1] - first, 0
        for tile in range(-(-len(expanded) // TILE_FRAMES)):
            places[count] = tile
            count += wanted[tile, column]
        frames, row = count * TILE_FRAMES, 0
        for parts in range(-(-size // MOST_ROWS), 0, -1):  # Even parts, since few rows are slow.
            part = (size - row) // parts
            for i in range(count):
                tile_product(
                    weights, (first + row, part), tiles, places[i], scores, (row, i * TILE_FRAMES)
                )
            row += part
        for start in range(0, size * rank, MOST_ROWS):
            part = min(MOST_ROWS, size * rank - start)
            for i in range(count):
                span = (first * rank + start, part)
                tile_product(projections, span, tiles, places[i], projected, (0, i * TILE_FRAMES))
            for k in range(part):
                own = scores[(start + k) // rank]
                for frame in range(frames):
                    own[frame] += projected[k, frame] ** 2

        last = size - 1
        for frame in range(frames):
            peaks[frame], totals[frame] = np.fmax(scores[0, frame], scores[last, frame]), 0
        if last > 0:  # Two rows a pass halve the loads and stores.
            for row in range(1, last, 2):
                for frame in range(frames):  # An outer `max` would compile to a masked store.
                    pair = max(scores[row, frame], scores[row + 1, frame])
                    peaks[frame] = np.fmax(peaks[frame], pair)
            for row in range(0, last, 2):
                for frame in range(frames):
                    one, two = scores[row, frame], scores[row + 1, frame]
                    totals[frame] += _exp(one - peaks[frame]) + _exp(two - peaks[frame])
            if last % 2 == 0:
                for frame in range(frames):
                    totals[frame] += _exp(scores[last, frame] - peaks[frame])
            for frame in range(frames):
                peaks[frame] += _log(totals[frame])
        for i in range(count):
            source, target = peaks[i * TILE_FRAMES :], out[places[i] * TILE_FRAMES :]
            for frame in range(min(TILE_FRAMES, len(target))):
                target[frame, column] = source[frame]


@kernel
def score_members(
    expanded: Floats, rows: Ints, gaussians: Ints, starts: Ints, weights: Floats, low_rank: Floats
) -> Floats:
    """Score each run of Gaussians on its own row of the (frames, width) expansion."""
    scores = np.empty(len(gaussians), np.float32)
    for pair, row in enumerate(rows):
        for entry in range(starts[pair], starts[pair + 1]):
            gaussian, score = gaussians[entry], _f(0)
            for i in range(weights.shape[1]):
                score += weights[gaussian, i] * expanded[row, i]
            for k in range(low_rank.shape[1]):
                projected = _f(0)
                for i in range(low_rank.shape[2]):
                    projected += low_rank[gaussian, k, i] * expanded[row, i]
                score += projected * projected
            scores[entry] = score
    return scores


@kernel
def log_sum_exp_runs(scores: Floats, starts: Ints) -> Floats:
    """Return each run's log-sum-exp, and replace its scores by their ratios to its best."""
    results = np.empty(len(starts) - 1, np.float32)
    for pair in range(len(results)):
        peak = scores[starts[pair]]
        for entry in range(starts[pair] + 1, starts[pair + 1]):
            peak = np.fmax(peak, scores[entry])
        for entry in range(starts[pair], starts[pair + 1]):
            scores[entry] -= peak
        results[pair] = peak
    for entry in range(len(scores)):
        scores[entry] = _exp(scores[entry])
    for pair in range(len(results)):
        total = _f(0)
        for entry in range(starts[pair], starts[pair + 1]):
            total += scores[entry]
        results[pair] += _log(total)
    return results


@kernel
def gaussian_posteriors(
    ratios: Floats, gaussians: Ints, starts: Ints, frames: Ints, weights: Floats, least: float
) -> tuple[Ints, Ints, Floats]:
    """Divide each pair's whole weight among its likely Gaussians: (frames, Gaussians, shares)."""
    size = len(ratios)
    kept_frames, kept, shares = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    count = 0
    for pair in range(len(frames)):
        first, total = count, 0.0
        for entry in range(starts[pair], starts[pair + 1]):
            kept_frames[count], kept[count] = frames[pair], gaussians[entry]
            shares[count] = ratios[entry]
            count += ratios[entry] >= least
        for entry in range(first, count):
            total += shares[entry]
        for entry in range(first, count):
            shares[entry] *= weights[pair] / total
    return kept_frames[:count].copy(), kept[:count].copy(), shares[:count].copy()
