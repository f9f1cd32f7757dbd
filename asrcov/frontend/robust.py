"""A noise-robust front-end in the manner of ETSI ES 202 050, to which it does not conform.

The standard streams, and filters the waveform. This one sees a whole utterance and filters its mel
band energies, so it finds the noise wherever the pauses are and needs none at the start.
"""

from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from asrcov.base import Bools, Floats, Natural, NonNegative, stored
from asrcov.base.compiled import kernel
from asrcov.frontend.base import Cmvn
from asrcov.frontend.frames import audible
from asrcov.frontend.mfcc import TINY, Mfcc

_SPEECH_OVER_NOISE = 2.0
_SPEECH_UNDER_PEAK = 0.25
"""Frames this loud are speech whatever the noise seems to be: some recordings have no pause."""


@stored("robust")
@dataclass(frozen=True, kw_only=True)
class Robust(Mfcc):
    """Two Wiener filters, log energy mixed into C0, blind equalisation and frame dropping."""

    cmvn: Cmvn = "none"
    low_frequency: NonNegative = 64.0
    energy_weight: Annotated[float, Ge(0), Le(1)] = 0.4
    equalization_prior: Annotated[float, Ge(0)] = 100.0
    """With this many frames of speech, half of their mean cepstrum is put down to the channel."""
    hangover: Natural = 20
    """The number of frames that are kept on each side of speech."""

    def compute_cepstra(self, signal: Floats, warps: tuple[float, ...]) -> list[Floats]:
        live = audible(signal, self.rate)
        if not live.any():
            return super().compute_cepstra(signal, warps)
        return [self._compensated(energies, live) for energies in self._energies(signal, warps)]

    def _compensated(self, energies: Floats, live: Bools) -> Floats:
        noisy = _band_energies(energies, live)
        noise = noise_energies(noisy)
        bands = denoised(noisy, noise)
        clean = np.zeros_like(energies)
        clean[live] = np.column_stack([bands, bands.sum(axis=1)])
        cepstra = self._cepstra(clean)
        # In place of the standard's LMS filter, which also trusts its estimate more with time.
        speech = cepstra[live, 1:][_speech(noisy, noise)]
        cepstra[:, 1:] -= speech.sum(axis=0) / (len(speech) + self.equalization_prior)
        return cepstra

    def _kept(self, signal: Floats) -> Bools:
        kept = audible(signal, self.rate)
        if kept.any():
            noisy = _band_energies(self._energies(signal, (1.0,))[0], kept)
            speech = _speech(noisy, noise_energies(noisy))
            kept[kept] = moving_average(speech.astype(np.float64), self.hangover) > 0
        return kept


def _band_energies(energies: Floats, live: Bools) -> Floats:
    return np.maximum(energies[live, :-1], TINY, dtype=np.float64, order="C")


def _speech(energies: Floats, noise: Floats) -> Bools:
    ratios = over_noise(energies, noise)
    return ratios >= min(_SPEECH_OVER_NOISE, _SPEECH_UNDER_PEAK * ratios.max())


# Noise estimation and two-stage Wiener filtering of positive (frames, bands) float64 energies.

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
