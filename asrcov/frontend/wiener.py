"""Noise estimation and two-stage Wiener filtering of (frames, bands) mel energies."""

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.compiled import kernel

_STRETCH_FRAMES = 300
"""Noise is estimated once for each stretch of about this length, which should hold a pause."""
_PAUSE_RANGE = 0.5
"""Frames this close to a stretch's quietest, in mean log energy, are its pauses."""
_MEMORY = 0.98
_MIN_GAIN = 0.0736
_STRENGTHS = (0.8, 0.1)
"""How much of the second filter is applied in pauses, and in speech."""
_TINY = 1e-30


def denoised(energies: Floats) -> Floats:
    """Return the energies after two filters. The second removes what the first leaves."""
    noisy = energies.astype(np.float64) + _TINY
    noise = noise_energies(noisy)
    once = noisy * _gains(noisy, noise) ** 2
    gains = _gains(once, noise_energies(once))
    speech = moving_average((once / noise).mean(axis=1), 2).clip(0, 1)
    strength = np.interp(speech, [0, 1], _STRENGTHS)[:, None]
    return np.asarray(once * (1 - strength + strength * gains) ** 2)


def noise_energies(energies: Floats) -> Floats:
    """Return the noise under each frame: the mean of the pauses, interpolated across stretches."""
    energies = energies.astype(np.float64) + _TINY
    levels = moving_average(np.log(energies).mean(axis=1), 2)
    frames = np.arange(len(energies))
    centres, noises = [], []
    for stretch in np.array_split(frames, max(1, round(len(frames) / _STRETCH_FRAMES))):
        pauses = stretch[levels[stretch] <= levels[stretch].min() + _PAUSE_RANGE]
        centres.append(stretch.mean())
        noises.append(energies[pauses].mean(axis=0))
    return np.stack([np.interp(frames, centres, band) for band in np.transpose(noises)], axis=1)


def moving_average(values: Floats, reach: int) -> Floats:
    """Return the mean of each value and `reach` more on each side, repeating the edges."""
    width = 2 * reach + 1
    return np.convolve(np.pad(values, reach, mode="edge"), np.ones(width) / width, mode="valid")


@kernel
def _gains(energies: Floats, noise: Floats) -> Floats:
    """Return amplitude gains, from a decision-directed signal-to-noise ratio refined once."""
    frames, bands = energies.shape
    gains = np.empty((frames, bands))
    for band in range(bands):
        # Starting from the first frame's own excess keeps speech that is there from the start.
        previous = max(np.sqrt(energies[0, band] / noise[0, band]) - 1, 0.0)
        for t in range(frames):
            smoothed = (energies[t, band] + energies[max(t - 1, 0), band]) / 2
            observed = np.sqrt(smoothed / noise[t, band])
            ratio = _MEMORY * previous + (1 - _MEMORY) * max(observed - 1, 0.0)
            ratio = ratio / (1 + ratio) * observed
            gains[t, band] = max(ratio / (1 + ratio), _MIN_GAIN)
            previous = gains[t, band] * np.sqrt(energies[t, band] / noise[t, band])
    return gains
