"""The inner loops of fMPE."""

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.compiled import kernel


@kernel
def best_regions(scores: Floats, top: int) -> tuple[Ints, Floats]:
    """Return each frame's best regions, and posteriors among those, both as (frames · top,)."""
    regions = np.zeros(len(scores) * top, np.int64)
    posteriors = np.empty(len(scores) * top, np.float32)
    best = np.empty(top, np.float32)
    for frame in range(len(scores)):
        first = frame * top
        for rank in range(top):
            best[rank] = -np.inf
        for region in range(scores.shape[1]):
            score, rank = scores[frame, region], top - 1
            if score > best[rank]:
                while rank > 0 and score > best[rank - 1]:
                    best[rank], regions[first + rank] = best[rank - 1], regions[first + rank - 1]
                    rank -= 1
                best[rank], regions[first + rank] = score, region
        total = 0.0
        for rank in range(top):
            posteriors[first + rank] = np.exp(best[rank] - best[0])
            total += posteriors[first + rank]
        for rank in range(top):
            posteriors[first + rank] /= total
    return regions, posteriors


@kernel
def add_rows(totals: Floats, frames: Ints, rows: Floats) -> None:
    """Do `totals[frames] += rows` without its copies."""
    for piece in range(len(frames)):
        total, row = totals[frames[piece]], rows[piece]
        for j in range(len(row)):
            total[j] += row[j]


@kernel
def mix_contexts(
    features: Floats, parts: Floats, offsets: Ints, taps: Ints, weights: Floats, back: bool
) -> None:
    """Add neighbouring frames' parts to the features or, going `back`, apply the transpose.

    A tap is a part and a distance. An utterance's first and last frames stand in for those beyond.
    """
    dimension = features.shape[1]
    for utterance in range(len(offsets) - 1):
        first, end = offsets[utterance], offsets[utterance + 1]
        for frame in range(first, end):
            whole = features[frame]
            for tap in range(len(taps)):
                neighbour = min(max(frame + taps[tap, 1], first), end - 1)
                part = parts[neighbour, taps[tap, 0] * dimension :]
                target, source = (part, whole) if back else (whole, part)
                for i in range(dimension):
                    target[i] += weights[tap] * source[i]
