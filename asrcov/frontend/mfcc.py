"""Energies in mel bands, with vocal tract length normalisation (VTLN), and their cepstra."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from asrcov.base import Floats, InputError, Ints, NonNegative, Positive, stored
from asrcov.base.compiled import kernel
from asrcov.frontend.base import CEPSTRA, Frontend
from asrcov.frontend.frames import fft_size, frame_length, power_spectra

# Energies in mel bands, with vocal tract length normalisation (VTLN).

Window = Literal["povey", "hamming", "rectangular"]

_WINDOWS: dict[Window, Callable[[int], Floats]] = {
    "povey": lambda length: np.hanning(length) ** 0.85,
    "hamming": np.hamming,
    "rectangular": np.ones,
}
TINY = 1e-30


def mel(hertz: Floats) -> Floats:
    """Return 1127 ln(1 + f / 700), the mel scale of Kaldi and HTK."""
    return 1127 * np.log1p(hertz / 700)


def hertz(mels: Floats) -> Floats:
    return 700 * np.expm1(mels / 1127)


@dataclass(frozen=True, kw_only=True)
class FilterbankFrontend(Frontend):
    """A front-end that starts from triangular filters, evenly spaced on the mel scale."""

    bands: Annotated[int, Ge(CEPSTRA)] = 23
    low_frequency: NonNegative = 20.0
    high_frequency: Positive | None = None
    """Half the sample rate by default."""
    window: Window = "povey"
    remove_dc: bool = True
    filters: Literal["kaldi", "psf"] = "kaldi"
    """Or "psf": python_speech_features' filters, with corners on FFT bins, and its scale."""
    dynamic_range: Positive = 100.0
    """Band energies are floored this many decibels below the utterance's highest."""
    lifter: NonNegative = 22.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low_frequency > self._top - 1000 or self._top > self.rate / 2:
            raise InputError(
                f"The mel bands cannot span {self.low_frequency:g} to {self._top:g} Hz. Put "
                "frontend.low_frequency and frontend.high_frequency at least 1000 Hz apart, "
                f"from 0 to {self.rate / 2:g}."
            )
        if not self._triangles(1.0).any(axis=0).all():
            raise InputError(f"frontend.bands={self.bands} leaves a band no FFT bin. Give fewer.")

    def corners(self, warp: float = 1.0) -> Floats:
        """Return the (bands + 2,) frequencies at which the filters start, peak and end.

        They are divided by `warp`, except near the two ends, which stay in place. So a warp below
        1 suits a short vocal tract.
        """
        if not 0.5 <= warp <= 2:
            raise InputError(f"A VTLN warp of {warp} is impossible. Give one from 0.5 to 2.")
        low, high = self.low_frequency, self._top
        lowest, highest = mel(np.array([low, high]))
        even = hertz(np.linspace(lowest, highest, self.bands + 2))
        knees = np.array([(low + 80) * max(1, warp), high * 15 / 16 * min(1, warp)])
        return np.asarray(np.interp(even, [low, *knees, high], [low, *knees / warp, high]))

    def _energies(self, signal: Floats, warps: tuple[float, ...]) -> Floats:
        """Return (warps, frames, bands + 1): each band's energy, then the whole frame's.

        Frames are innermost in memory, here and in what follows, since other axes are short.
        """
        spectra = power_spectra(signal, self.rate, self._window, self.remove_dc)
        filters = _filters(self, warps)
        energies = np.hstack([_filtered(power, *filters) for power in spectra])
        return energies.reshape(len(warps), self.bands + 1, -1).mT

    def _floored(self, energies: Floats) -> Floats:
        peaks = energies[..., :-1].max(axis=(-2, -1), keepdims=True)
        floors = np.maximum(peaks * 10 ** (-self.dynamic_range / 10), TINY)
        return np.asarray(np.maximum(energies, floors))

    def _triangles(self, warp: float) -> Floats:
        """Return the filters' (bins, bands) weights."""
        size = fft_size(self.rate)
        bins = np.arange(size // 2 + 1.0)
        if self.filters == "psf":
            corners = np.floor((size + 1) * self.corners(warp) / self.rate)
            places, height = bins, 1 / size
        else:
            corners = mel(self.corners(warp))
            places, height = mel(bins * self.rate / size), 1
        triangles = [
            np.interp(places, corners[band : band + 3], [0, height, 0])
            for band in range(self.bands)
        ]
        return np.stack(triangles, axis=1)

    @property
    def _top(self) -> float:
        return self.high_frequency or self.rate / 2

    @cached_property
    def _window(self) -> Floats:
        return np.asarray(_WINDOWS[self.window](frame_length(self.rate)), np.float32)

    @cached_property
    def _liftering(self) -> Floats:
        """Return the (13,) weights 1 + (L / 2) sin(πi / L), which give cepstra similar ranges."""
        if not self.lifter:
            return np.ones(CEPSTRA)
        return 1 + self.lifter / 2 * np.sin(np.pi * np.arange(CEPSTRA) / self.lifter)


@lru_cache(maxsize=128)
def _filters(frontend: FilterbankFrontend, warps: tuple[float, ...]) -> tuple[Floats, Ints]:
    """Return each warp's filters and one that passes everything, as rows, and the bins of each."""
    size = fft_size(frontend.rate)
    total = np.full(size // 2 + 1, 1 / size)
    weights = np.vstack([np.c_[frontend._triangles(warp), total].T for warp in warps])
    used = weights > 0
    spans = np.column_stack([used.argmax(axis=1), len(total) - used[:, ::-1].argmax(axis=1)])
    return np.ascontiguousarray(weights, np.float32), spans


@kernel
def _filtered(power: Floats, weights: Floats, spans: Ints) -> Floats:
    """Return weights @ power, for (bins, frames) spectra. A filter covers few of the bins."""
    energies = np.zeros((len(weights), power.shape[1]), np.float32)
    for row in range(len(weights)):
        last = spans[row, 1] - 1
        for k in range(spans[row, 0], last + 1, 2):  # Two bins a pass halve the loads and stores.
            other = min(k + 1, last)
            one, two = weights[row, k], weights[row, other] * np.float32(other - k)
            for t in range(power.shape[1]):
                energies[row, t] += one * power[k, t] + two * power[other, t]
    return energies


# Mel-frequency cepstral coefficients.


@stored("mfcc")
@dataclass(frozen=True, kw_only=True)
class Mfcc(FilterbankFrontend):
    """The cosine transform of log mel energies. The defaults are Kaldi's, without dither."""

    energy_weight: Annotated[float, Ge(0), Le(1)] = 0.0
    """The share of log energy in the first coefficient. The rest is C0."""

    @classmethod
    def like_psf(cls, sample_rate: int = 16000, window: Window = "rectangular") -> "Mfcc":
        """Return the settings of python_speech_features' `mfcc`."""
        return cls(
            sample_rate=sample_rate,
            window=window,
            bands=26,
            low_frequency=0.0,
            remove_dc=False,
            filters="psf",
            dynamic_range=200.0,
            energy_weight=1.0,
        )

    def compute_cepstra(self, signal: Floats, warps: tuple[float, ...]) -> list[Floats]:
        return list(self._cepstra(self._energies(signal, warps)))

    def dct(self) -> Floats:
        """Return the (13, bands) map from log band energies. Log energy counts as their mean."""
        transform = self._transform.astype(np.float64)
        return np.asarray(transform[:-1] + transform[-1] / self.bands).T

    def _cepstra(self, energies: Floats) -> Floats:
        """Return cᵢ = √(2/N) Σⱼ log eⱼ cos(πi (j + ½) / N), liftered (Davis and Mermelstein 1980).

        energies: (..., frames, N + 1), the N bands' and the frame's. Returns (..., frames, 13).
        """
        return np.asarray(self._transform.T @ np.log(self._floored(energies)).mT).mT

    @cached_property
    def _transform(self) -> Floats:
        """Return the (bands + 1, 13) matrix of the orthonormal DCT, lifter and energy's share."""
        angles = np.pi / self.bands * np.outer(np.arange(self.bands) + 0.5, np.arange(CEPSTRA))
        cosines = np.sqrt(2 / self.bands) * np.cos(angles) * self._liftering
        cosines[:, 0] *= (1 - self.energy_weight) / np.sqrt(2)
        return np.vstack([cosines, self.energy_weight * np.eye(1, CEPSTRA)]).astype(np.float32)
