"""Noise estimation and two-stage Wiener filtering of positive (frames, bands) float64 energies."""

from functools import cache

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.compiled import kernel

_STRETCH_FRAMES = 300
"""Noise is estimated once for each stretch of about this length, which should hold a pause."""
_PAUSE_RANGE = 1.0
"""Frames this close to a stretch's quietest, in mean log energy, are its pauses."""
_MEMORY = 0.9
_MIN_GAIN = 0.2
"""A deeper cut makes the remaining noise vary so much that recognition suffers."""
_SPREAD_BANDS = 1.5
_STRENGTHS = (0.8, 0.1)
"""How much of the second filter is applied in pauses, and in speech."""


def denoised(energies: Floats, noise: Floats) -> Floats:
    """Return the energies after two filters. The second removes what the first leaves."""
    smoothing = _smoothing(energies.shape[1])
    once = energies * (_gains(energies, noise) @ smoothing) ** 2
    gains = _gains(once, noise_energies(once)) @ smoothing
    strength = np.interp(over_noise(once, noise), [0, 1], _STRENGTHS)[:, None]
    return np.asarray(once * (1 - strength + strength * gains) ** 2)


def noise_energies(energies: Floats) -> Floats:
    """Return the noise under each frame: the mean of the pauses, interpolated across stretches."""
    frames, bands = energies.shape
    levels = moving_average(np.log(energies).sum(axis=1) / bands, 2)
    stretches = max(1, round(frames / _STRETCH_FRAMES))
    noises = np.empty((stretches, bands))
    for index in range(stretches):
        stretch = slice(index * frames // stretches, (index + 1) * frames // stretches)
        pauses = energies[stretch][levels[stretch] <= levels[stretch].min() + _PAUSE_RANGE]
        noises[index] = pauses.sum(axis=0) / len(pauses)
    return _interpolated(noises, frames)


def over_noise(energies: Floats, noise: Floats) -> Floats:
    """Return each frame's ratio to the noise, averaged over the bands and five frames."""
    return moving_average((energies / noise).sum(axis=1) / energies.shape[1], 2)


@cache
def _smoothing(bands: int) -> Floats:
    """Return the (bands, bands) matrix that averages each band's gain with its neighbours'."""
    distances = np.subtract.outer(np.arange(bands), np.arange(bands)) / _SPREAD_BANDS
    weights = np.exp(-np.square(distances) / 2)
    return np.asarray(weights / weights.sum(axis=0))


@kernel
def moving_average(values: Floats, reach: int) -> Floats:
    """Return the mean of each value and up to `reach` more on each side."""
    means = np.zeros(len(values))
    for t in range(len(values)):
        first, end = max(t - reach, 0), min(t + reach + 1, len(values))
        for other in range(first, end):
            means[t] += values[other] / (end - first)
    return means


@kernel
def _interpolated(rows: Floats, frames: int) -> Floats:
    """Return a row for each frame, given those at the centres of equal stretches."""
    last, bands = len(rows) - 1, rows.shape[1]
    result = np.empty((frames, bands))
    for t in range(frames):
        place = max((t + 0.5) * len(rows) / frames - 0.5, 0.0)
        before, after, share = int(place), min(int(place) + 1, last), place % 1
        for band in range(bands):
            result[t, band] = (1 - share) * rows[before, band] + share * rows[after, band]
    return result


@kernel
def _gains(energies: Floats, noise: Floats) -> Floats:
    """Return (frames, bands) amplitude gains ξ / (1 + ξ), for a signal-to-noise ratio ξ.

    ξ = β previous + (1 − β) max(observed − 1, 0) is decision-directed (Ephraim and Malah 1984),
    here in amplitudes, and is refined once.
    """
    frames, bands = energies.shape
    gains, previous = np.empty((frames, bands)), np.empty(bands)
    for band in range(bands):  # Starting from the first frame's excess keeps speech that is in it.
        previous[band] = max(np.sqrt(energies[0, band] / noise[0, band]) - 1, 0.0)
    for t in range(frames):
        for band in range(bands):
            smoothed = (energies[t, band] + energies[max(t - 1, 0), band]) / 2
            observed = np.sqrt(smoothed / noise[t, band])
            ratio = _MEMORY * previous[band] + (1 - _MEMORY) * max(observed - 1, 0.0)
            ratio = ratio / (1 + ratio) * observed
            gains[t, band] = max(ratio / (1 + ratio), _MIN_GAIN)
            previous[band] = gains[t, band] * np.sqrt(energies[t, band] / noise[t, band])
    return gains
