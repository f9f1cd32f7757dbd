"""SNR-dependent waveform processing (clause 5.2).

Voiced speech stands furthest above the noise just after the glottis closes. That part of each pitch
period is raised by a fifth, and the rest is lowered by as much.
"""

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.compiled import kernel

_SHORTEST_PERIOD, _LONGEST_PERIOD = 25, 79
_SMOOTHING_REACH = 4
_BEFORE_PEAK = 4
_LEAST_ENERGY = 100.0


def emphasize_peaks(frames: Floats) -> Floats:
    """Return (frames, samples) times 1.2 w + 0.8 (1 − w), unless a frame is nearly silent.

    w is 1 for the first 80% of each pitch period, which starts four samples before a peak of
    energy. It is ½ at each transition, and otherwise 0.
    """
    raised = _raised(_energy_contours(frames))
    weights = 0.8 + 0.2 * (raised + np.hstack([raised[:, 1:], raised[:, -1:]]))
    weights[np.vecdot(frames, frames) < _LEAST_ENERGY] = 1
    return np.asarray(frames * weights)


@kernel
def _energy_contours(frames: Floats) -> Floats:
    """Return sums over nine samples of Teager's |s(n)² − s(n − 1) s(n + 1)|. The edges repeat."""
    contours, last, reach = np.zeros_like(frames), frames.shape[1] - 1, _SMOOTHING_REACH
    energies = np.empty(last + 1 + 2 * reach, np.float32)
    for t, s in enumerate(frames):
        for n in range(reach + 1):
            energies[n] = abs(s[0] * (s[0] - s[1]))
            energies[last + reach + n] = abs(s[last] * (s[last] - s[last - 1]))
        for n in range(last - 1):
            energies[n + 1 + reach] = abs(s[n + 1] * s[n + 1] - s[n] * s[n + 2])
        for lag in range(2 * reach + 1):
            shifted = energies[lag:]
            for n in range(last + 1):
                contours[t, n] += shifted[n]
    return contours


@kernel
def _raised(contours: Floats) -> Floats:
    """Return ones where w is not 0. From the highest peak, each next is the highest in range."""
    raised, length = np.zeros_like(contours), contours.shape[1]
    for t, contour in enumerate(contours):
        highest = _peak(contour, 0, length)
        peak, period = highest, 0
        while peak >= _SHORTEST_PERIOD:
            earlier = _peak(contour, max(peak - _LONGEST_PERIOD, 0), peak - _SHORTEST_PERIOD + 1)
            _raise(raised[t], earlier, peak - earlier)
            peak, period = earlier, period or peak - earlier
        peak = highest
        while peak + _SHORTEST_PERIOD < length:
            later = _peak(contour, peak + _SHORTEST_PERIOD, min(peak + _LONGEST_PERIOD + 1, length))
            _raise(raised[t], peak, later - peak)
            peak, period = later, later - peak
        _raise(raised[t], peak, period)  # The last period is taken to be as long as the one before.
    return raised


@kernel
def _peak(contour: Floats, first: int, end: int) -> int:
    place, height = first, contour[first]
    for n in range(first, end):
        if contour[n] > height:
            place, height = n, contour[n]
    return place


@kernel
def _raise(raised: Floats, peak: int, period: int) -> None:
    first = peak - _BEFORE_PEAK
    for n in range(max(first, 0), min(first + (4 * period + 4) // 5, len(raised))):
        raised[n] = 1
