"""One state's Gaussians on a few tiles of frames: the inner loops of alignment and of EM."""

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import bare_kernel, kernel
from asrcov.gaussians.kernels import LEAST_SHARE, MOST_ROWS, TILE_FRAMES, _exp, _log, tile_product

_TILES = 4
_FRAMES = _TILES * TILE_FRAMES
"""Few enough to stay in the nearest cache, and to be summed in float32."""


@bare_kernel
def _product(rows: Floats, first: int, tiles: Floats, out: Floats) -> None:
    """Fill `out` with rows from `first` on, times the tiles side by side."""
    row = 0
    for parts in range(-(-len(out) // MOST_ROWS), 0, -1):  # Even parts, since few rows are slow.
        part = (len(out) - row) // parts
        for tile in range(out.shape[1] // TILE_FRAMES):
            tile_product(rows, (first + row, part), tiles, tile, out, (row, tile * TILE_FRAMES))
        row += part


@bare_kernel
def score_tiles(
    weights: Floats, first: int, tiles: Floats, ratios: Floats, totals: Floats, scores: Floats
) -> None:
    """Score the mixture whose rows of weights start at `first`.

    tiles: (tiles, width, TILE_FRAMES) The expanded frames.
    ratios: (gaussians, frames) Gets each weighted likelihood over the best, or 0 if negligible.
    totals, scores: (frames,) Get the sums of the ratios, and the log-likelihoods.
    """
    _product(weights, first, tiles, ratios)
    size, frames = ratios.shape
    for t in range(frames):
        scores[t], totals[t] = ratios[0, t], 0
    for row in range(1, size):
        for t in range(frames):
            scores[t] = np.fmax(scores[t], ratios[row, t])
    for row in range(size):
        for t in range(frames):
            ratio = _exp(ratios[row, t] - scores[t])
            ratios[row, t] = ratio = ratio if ratio >= np.float32(LEAST_SHARE) else np.float32(0)
            totals[t] += ratio
    for t in range(frames):
        scores[t] += _log(totals[t])


@bare_kernel
def _expand(features: Floats, frames: Ints, centre: Floats, tiles: Floats, across: Floats) -> None:
    """Write (·, y, y²) of some centred frames into tiles of frames, and into tiles of columns."""
    dim = len(centre)
    for first in range(0, len(frames), TILE_FRAMES):
        tile = tiles[first // TILE_FRAMES]
        linear, squares = tile[1:], tile[1 + dim :]
        for t in range(min(TILE_FRAMES, len(frames) - first)):
            values = features[frames[first + t]]
            for i in range(dim):
                linear[i, t] = values[i] - centre[i]
        for i in range(dim):
            for t in range(tile.shape[1]):
                squares[i, t] = linear[i, t] * linear[i, t]
        for column in range(len(across)):
            source, target = tile[column * TILE_FRAMES :], across[column, first:]
            for t in range(TILE_FRAMES):
                for i in range(TILE_FRAMES):
                    target[t, i] = source[i, t]


@kernel
def accumulate_diagonal(
    features: Floats, pairs: tuple[Ints, Floats, Ints], model: tuple[Floats, Floats, Ints]
) -> tuple[Floats, Floats, Floats, float]:
    """Return each diagonal Gaussian's Σ1, Σx and Σx², and the log-likelihood.

    `pairs` are frames and weights sorted by state, with where each state starts among them. Both
    scoring a state's frames and summing them are then matrix products.
    """
    frames, weights, starts = pairs
    centre, rows, offsets = model
    dim, columns = len(centre), -(-rows.shape[1] // TILE_FRAMES)
    counts, log_likelihood = np.zeros(len(rows)), 0.0
    sums, squares = np.zeros((len(rows), dim)), np.zeros((len(rows), dim))
    tiles = np.ones((_TILES, columns * TILE_FRAMES, TILE_FRAMES), np.float32)
    across = np.ones((columns, _FRAMES, TILE_FRAMES), np.float32)
    room = np.empty(len(rows) * _FRAMES, np.float32)
    products = np.empty((len(rows), columns * TILE_FRAMES), np.float32)
    totals, scores = np.empty(_FRAMES, np.float32), np.empty(_FRAMES, np.float32)
    scales = np.empty(_FRAMES)
    for state in range(len(offsets) - 1):
        first, size = offsets[state], offsets[state + 1] - offsets[state]
        for start in range(starts[state], starts[state + 1], _FRAMES):
            count = min(_FRAMES, starts[state + 1] - start)
            padded = count + -count % TILE_FRAMES
            shares = room[: size * padded].reshape(size, padded)
            _expand(features, frames[start : start + count], centre, tiles, across)
            score_tiles(rows, first, tiles, shares, totals, scores)
            for t in range(padded):
                scales[t] = 0
            for row in range(size):  # Summed again in float64, so that shares make the weight.
                for t in range(padded):
                    scales[t] += shares[row, t]
            for t in range(padded):
                weight = weights[start + t] if t < count else 0.0
                log_likelihood += weight * scores[t]
                scales[t] = weight / scales[t]
            for row in range(size):
                total = 0.0
                for t in range(padded):
                    share = shares[row, t] * scales[t]
                    shares[row, t], total = share, total + share
                counts[first + row] += total
            _product(shares, 0, across, products[:size])
            for row in range(size):
                linear, squared = products[row, 1:], products[row, 1 + dim :]
                own_sums, own_squares = sums[first + row], squares[first + row]
                for i in range(dim):
                    own_sums[i] += linear[i]
                    own_squares[i] += squared[i]
    for row in range(len(rows)):  # Back from around the centre.
        for i in range(dim):
            shift = counts[row] * centre[i]
            squares[row, i] += centre[i] * (2 * sums[row, i] + shift)
            sums[row, i] += shift
    return counts, sums, squares, log_likelihood
