"""A few rows of weights times a tile of frames, with every sum held in a vector register.

This is the innermost loop of a matrix product, which numba cannot derive from Python. Beside BLAS,
it copies nothing, can pass over tiles, and leaves a state's scores in the nearest cache.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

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
