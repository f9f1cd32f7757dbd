"""Pieces of simulated acoustics: seeded noise, filters, and mixing at a signal-to-noise ratio."""

from collections.abc import Callable

import numpy as np

from asrcov.base import Floats
from asrcov.corpus.audio.fingerprints import fingerprint_of

Response = Callable[[Floats], Floats]
"""A filter's gain as a function of frequency in Hz."""


def generator(*key: object) -> np.random.Generator:
    """Return random numbers that depend on the key alone."""
    return np.random.default_rng(int(fingerprint_of(*key), 16))


def rms(samples: Floats) -> float:
    """Return the root mean square, or 0 for no samples."""
    return float(np.sqrt(np.square(samples).mean())) if len(samples) else 0.0


def scaled(samples: Floats, level: float) -> Floats:
    """Return a signal with this root mean square. Digital silence stays as it is."""
    return samples * (level / (rms(samples) or 1.0))


def gain(decibels: float) -> float:
    """Return the ratio of amplitudes."""
    return float(10 ** (decibels / 20))


def limited(samples: Floats) -> Floats:
    """Return float32 samples, turned down if any is beyond full scale."""
    return np.asarray(samples / np.abs(samples).max(initial=1.0), np.float32)


def band(hertz: Floats, low: float, high: float) -> Floats:
    """Return the gain of a second-order high-pass and a second-order low-pass filter in series."""
    return np.asarray(hertz**2 / np.sqrt((hertz**4 + low**4) * (1 + (hertz / high) ** 4)))


def filtered(samples: Floats, sample_rate: int, response: Response) -> Floats:
    """Apply a zero-phase filter."""
    size = _fft_size(len(samples))
    gains = response(np.fft.rfftfreq(size, 1 / sample_rate)).astype(np.float32)
    return np.fft.irfft(np.fft.rfft(samples, size) * gains, size)[: len(samples)]


def convolved(samples: Floats, impulse_response: Floats) -> Floats:
    """Apply an impulse response, and keep the signal's length."""
    size = _fft_size(len(samples) + len(impulse_response))
    spectrum = np.fft.rfft(samples, size) * np.fft.rfft(impulse_response, size)
    return np.fft.irfft(spectrum, size)[: len(samples)]


def shaped_noise(
    random: np.random.Generator, length: int, sample_rate: int, response: Response
) -> Floats:
    """Return Gaussian noise of unit power whose spectrum has a given shape."""
    white = random.standard_normal(length, dtype=np.float32)
    return scaled(filtered(white, sample_rate, response), 1.0)


def swell(random: np.random.Generator, length: int, sample_rate: int, decibels: float) -> Floats:
    """Return a gain that wanders about 1, with a new value every half second."""
    knots = 10 ** (random.normal(0, decibels, 2 + 2 * length // sample_rate) / 20)
    times = np.arange(length) * (2 / sample_rate)
    return np.asarray(np.interp(times, np.arange(len(knots)), knots), np.float32)


def ambient_noise(random: np.random.Generator, length: int, sample_rate: int) -> Floats:
    """Return noise of unit power with a random colour, from white to brown, and a varying level."""
    slope, corner = random.uniform(0, 1), random.uniform(100, 800)
    noise = shaped_noise(random, length, sample_rate, lambda hertz: (corner + hertz) ** -slope)
    return scaled(noise * swell(random, length, sample_rate, 2.0), 1.0)


def _fft_size(length: int) -> int:
    """Return the least of 4, 5, 6 or 8 times a power of two that holds this many samples."""
    unit = 1 << max(length.bit_length() - 3, 0)
    return next(unit * factor for factor in (4, 5, 6, 8) if unit * factor >= length)
