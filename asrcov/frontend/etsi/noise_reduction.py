"""Two Wiener filters, designed on the mel scale and applied to the waveform (clause 5.1).

Both work on magnitudes, the square roots of power spectra, and number the blocks from t = 1.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrcov.base import Bools, Floats
from asrcov.base.compiled import kernel
from asrcov.frontend.mfcc import hertz, mel

RATE, BLOCK, FRAME, FFT = 8000, 80, 200, 256

_BINS, _BANDS, _REACH = 65, 25, 8
_BEFORE_BLOCK = 20
"""The samples by which the window that designs a block's filter starts before it."""
_LEAST_NOISE = float(np.exp(-10))
_LEAST_SNR = 10 ** (-22 / 20)
_MEMORY = 0.98


@dataclass(frozen=True, eq=False)
class FirstStage:
    """The first filter of some (blocks, 80) float32 samples. It learns the noise in pauses."""

    blocks: Floats

    @cached_property
    def magnitudes(self) -> Floats:
        return magnitude_spectra(self.blocks)

    @cached_property
    def gains(self) -> Floats:
        """(blocks, 65)"""
        smoothed = with_previous(self.magnitudes)
        speech = above_mean_energy(np.square(self.blocks).sum(axis=1, dtype=np.float64))
        return wiener_gains(self.magnitudes, smoothed, noise_in_pauses(smoothed, speech))

    @cached_property
    def mel_gains(self) -> Floats:
        """(blocks, 25)"""
        return self.gains @ mel_windows()


def reduce_noise(blocks: Floats) -> Floats:
    """Return the samples of (blocks, 80), end to end, after both filters and with no DC offset."""
    first = FirstStage(blocks)
    once = filtered(blocks, first.mel_gains)
    magnitudes = magnitude_spectra(once)
    noise = tracked_noise(smoothed := with_previous(magnitudes))
    mel_gains = wiener_gains(magnitudes, smoothed, noise) @ mel_windows()
    speech_levels = np.vecdot(first.gains, first.magnitudes)
    factors = gain_factors(speech_levels, noise.sum(axis=1))[:, None]
    return without_offset(filtered(once, 1 - factors + factors * mel_gains).ravel())


def magnitude_spectra(blocks: Floats) -> Floats:
    """Return (blocks, 65): each block's Hann-windowed spectrum, with its bins averaged in pairs."""
    samples = np.pad(blocks.ravel(), (_BEFORE_BLOCK, FRAME - BLOCK - _BEFORE_BLOCK))
    power = power_spectra(sliding_window_view(samples, FRAME)[::BLOCK] * _hann(FRAME))
    return np.sqrt(np.hstack([(power[:, :-1:2] + power[:, 1::2]) / 2, power[:, -1:]]))


def power_spectra(frames: Floats) -> Floats:
    """Return (frames, 129) squared magnitudes of the DFT."""
    # With no scale factor, numpy would transform in double precision.
    spectra = np.fft.rfft(frames, FFT, norm="ortho")
    return np.asarray(FFT * (np.square(spectra.real) + np.square(spectra.imag)))


def with_previous(magnitudes: Floats) -> Floats:
    """Return the magnitudes whose power is the mean of each block's and that of the one before."""
    power = np.square(magnitudes)
    power[1:] += np.square(magnitudes[:-1])
    return np.sqrt(power / 2)


@kernel
def above_mean_energy(energies: Floats) -> Bools:
    """Return the blocks in which the first stage learns no noise, from their sums of squares.

    The level is 0.5 + 16 log₂(1 + energy / 64). Speech is 15 over the level's long-term mean, and
    five blocks of it in a row have a hangover of 15.
    """
    speech = np.zeros(len(energies), np.bool_)
    mean, run, hangover = 0.0, 0, 0
    for t in range(1, len(energies) + 1):
        level = 0.5 + 16 * np.log2(1 + energies[t - 1] / 64)
        if t < 10 or level - mean < 20:
            rate = 1 / t if t < 10 else 0.03 if level < mean else 0.01
            mean = max(mean + rate * (level - mean), 80.0)
        if t > 4 and level - mean > 15:
            speech[t - 1], run = True, run + 1
        else:
            hangover, run = 15 if run > 4 else hangover, 0
            speech[t - 1], hangover = hangover > 0, max(hangover - 1, 0)
    return speech


@kernel
def noise_in_pauses(magnitudes: Floats, speech: Bools) -> Floats:
    """Return the first stage's noise: N ← N + (X − N) / min(t, 100), outside speech."""
    noise, latest = np.empty_like(magnitudes), np.zeros(_BINS)
    for t in range(1, len(noise) + 1):
        rate = 0.0 if speech[t - 1] else 1 / min(t, 100)
        for k in range(_BINS):
            latest[k] = max(latest[k] + rate * (magnitudes[t - 1, k] - latest[k]), _LEAST_NOISE)
            noise[t - 1, k] = latest[k]
    return noise


@kernel
def tracked_noise(magnitudes: Floats) -> Floats:
    """Return the second stage's noise, which moves in every block.

    Its power N is the mean of the first ten blocks'. After that, with r = P / N for a power P,
    N ← N (0.9 + 0.1 r / (1 + r) (1 + 1 / (1 + 0.1 r))), which loud speech leaves nearly as it is.
    """
    noise, latest = np.empty_like(magnitudes), np.full(_BINS, _LEAST_NOISE**2)
    for t in range(1, len(noise) + 1):
        for k in range(_BINS):
            r = magnitudes[t - 1, k] ** 2 / latest[k]
            tracking = 0.9 + 0.1 * r / (1 + r) * (1 + 1 / (1 + 0.1 * r))
            factor = (t - 1 + r) / t if t <= 10 else tracking
            latest[k] = max(factor * latest[k], _LEAST_NOISE**2)
            noise[t - 1, k] = np.sqrt(latest[k])
    return noise


@kernel
def wiener_gains(magnitudes: Floats, smoothed: Floats, noise: Floats) -> Floats:
    """Return H = η₂ / (1 + η₂), from (blocks, 65) magnitudes X, their means X̄ and the noise N.

    η = (0.98 H(t − 1) X(t − 1) + 0.02 max(X̄ − N, 0)) / N is decision-directed, and is refined
    once: η₂ = max(η / (1 + η) X̄ / N, −22 dB).
    """
    gains, previous = np.empty_like(magnitudes), np.zeros(_BINS)
    for t in range(len(gains)):
        for k in range(_BINS):
            speech = _MEMORY * previous[k] + (1 - _MEMORY) * max(smoothed[t, k] - noise[t, k], 0)
            refined = max(
                speech / (speech + noise[t, k]) * smoothed[t, k], _LEAST_SNR * noise[t, k]
            )
            gains[t, k] = refined / (refined + noise[t, k])
            previous[k] = gains[t, k] * magnitudes[t, k]
    return gains


@kernel
def gain_factors(speech_levels: Floats, noise_levels: Floats) -> Floats:
    """Return how much of the second filter each block gets: 0.8 in noise, and 0.1 in speech.

    The levels are sums of magnitudes, of the first stage's speech and of the second's noise. The
    first stage is two blocks ahead, so the SNR is the mean of this block's and the next two's.
    """
    factors, last = np.empty_like(noise_levels), len(noise_levels) - 1
    lowest, factor = 0.0, 0.8
    for t in range(1, last + 2):
        ratio = 1.0
        for ahead in range(t - 1, t + 2):
            ratio *= speech_levels[min(ahead, last)] / noise_levels[t - 1]
        snr = 20 / 3 * np.log10(max(ratio, 1e-5))
        if t < 10 or snr - lowest < 10:
            lowest += (1 / t if t < 10 else 0.05 if snr < lowest else 0.01) * (snr - lowest)
        if speech_levels[min(t + 1, last)] > 100:
            factor = min(factor + 0.15, 0.8) if snr < lowest + 3.5 else max(factor - 0.3, 0.1)
        factors[t - 1] = factor
    return factors


def filtered(blocks: Floats, mel_gains: Floats) -> Floats:
    """Return each of (blocks, 80) through the 17-tap filter that has its (blocks, 25) gains."""
    return _convolved(np.pad(blocks.ravel(), _REACH), mel_gains @ _impulse_responses())


@kernel
def without_offset(samples: Floats) -> Floats:
    """Return y(n) = x(n) − x(n − 1) + (1 − 1/1024) y(n − 1)."""
    result, before, latest = np.empty_like(samples), 0.0, 0.0
    for n in range(len(samples)):
        latest, before = samples[n] - before + (1 - 1 / 1024) * latest, samples[n]
        result[n] = latest
    return result


@cache
def mel_windows() -> Floats:
    """Return (65, 25) triangles that each sum to one, with their peaks on bins from 0 to 4 kHz."""
    peaks = np.round(hertz(np.linspace(0, mel(np.array(RATE / 2)), _BANDS)) * FFT / 2 / RATE)
    triangles = np.array([np.interp(np.arange(_BINS), peaks, unit) for unit in np.eye(_BANDS)]).T
    return np.asarray(triangles / triangles.sum(axis=0), np.float32)


@cache
def _impulse_responses() -> Floats:
    """Return (25, 17): cos(2π n f) df for n = −8 … 8, under a Hann window.

    f is a band's centre of gravity in cycles a sample, and df the distance between its neighbours'.
    """
    centres = np.r_[0, (np.linspace(0, 0.5, _BINS) @ mel_windows())[1:-1], 0.5]
    neighbours = np.pad(centres, 1, mode="edge")
    cosines = np.cos(2 * np.pi * np.outer(centres, np.arange(-_REACH, _REACH + 1)))
    widths = (neighbours[2:] - neighbours[:-2])[:, None]
    return np.asarray(cosines * widths * _hann(2 * _REACH + 1), np.float32)


def _hann(length: int) -> Floats:
    return np.square(np.sin(np.pi * (np.arange(length) + 0.5) / length)).astype(np.float32)


@kernel
def _convolved(padded: Floats, taps: Floats) -> Floats:
    blocks = np.zeros((len(taps), BLOCK), np.float32)
    for t in range(len(taps)):
        for lag in range(taps.shape[1]):
            tap, samples = taps[t, lag], padded[t * BLOCK + lag :]
            for n in range(BLOCK):
                blocks[t, n] += tap * samples[n]
    return blocks
