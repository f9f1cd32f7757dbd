"""Mel cepstra (clause 5.3), their blind equalisation (5.4), and the server's 13 features (9.1)."""

from functools import cache, lru_cache

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.compiled import kernel
from asrcov.frontend.base import CEPSTRA
from asrcov.frontend.etsi.noise_reduction import FFT, FRAME, RATE, power_spectra
from asrcov.frontend.mfcc import Mfcc

BANDS = 23

_ENERGY_WEIGHT = 0.4
_PREEMPHASIS = 0.9
_STEP = 9 / 1024
_QUIETEST = 211 / 64
"""The log energy below which the equaliser learns nothing."""
_FLAT_CEPSTRUM = np.array([
    -6.618909, 0.198269, -0.740308, 0.055132, -0.227086, 0.144280,
    -0.112451, -0.146940, -0.327466, 0.134571, 0.027884, -0.114905,
])  # fmt: skip
"""C1 to C12 of a flat spectrum, in which the wider bands have more energy."""


def mel_cepstra(frames: Floats, before: Floats, warps: tuple[float, ...]) -> list[Floats]:
    """Return (frames, 13) for each VTLN warp: 0.6 C0 / 23 + 0.4 ln E, and the equalised C1 to C12.

    frames: (frames, 200) samples.
    before: (frames,) the sample before each, for the pre-emphasis.
    """
    log_energies = np.log(np.maximum(np.vecdot(frames, frames), np.float32(np.exp(-50))))
    emphasized = frames - _PREEMPHASIS * np.hstack([before[:, None], frames[:, :-1]])
    hamming = 0.54 - 0.46 * np.cos(2 * np.pi * (np.arange(FRAME) + 0.5) / FRAME)
    power = power_spectra(emphasized * hamming.astype(np.float32))

    def at(warp: float) -> Floats:
        cepstra = np.log(np.maximum(power @ mel_filters(warp), np.exp(-10))) @ dct().T
        cepstra[:, 0] += _ENERGY_WEIGHT * (log_energies - cepstra[:, 0])
        return equalized(cepstra, log_energies)

    return [at(warp) for warp in warps]


@cache
def dct() -> Floats:
    """Return (13, 23): Cᵢ = Σₖ log eₖ cos(πi (k + ½) / 23), with C0 divided by 23."""
    cosines = np.cos(np.pi / BANDS * np.outer(np.arange(CEPSTRA), np.arange(BANDS) + 0.5))
    return np.vstack([cosines[0] / BANDS, cosines[1:]])


@lru_cache(maxsize=128)
def mel_filters(warp: float) -> Floats:
    """Return (129, 23) triangles from 64 Hz up. Each ends one bin beyond its neighbours' peaks."""
    corners = Mfcc(sample_rate=RATE, bands=BANDS, low_frequency=64.0).corners(warp)
    peaks, bins = np.round(corners * FFT / RATE), np.arange(FFT // 2 + 1)
    spans = np.column_stack([peaks[:-2] - 1, peaks[1:-1], peaks[2:] + 1])
    triangles = [np.interp(bins, span, [0, 1, 0]) for span in spans]
    return np.stack(triangles, axis=1, dtype=np.float32)


@kernel
def equalized(cepstra: Floats, log_energies: Floats) -> Floats:
    """Return C1 to C12 less a bias b, which least mean squares fits as the frames come.

    b ← b + 9/1024 clip(ln E − 211/64, 0, 1) (c − b − flat), for the cepstrum of a flat spectrum.
    """
    result, bias = cepstra.copy(), np.zeros(CEPSTRA - 1)
    for t in range(len(cepstra)):
        step = _STEP * min(max(log_energies[t] - _QUIETEST, 0.0), 1.0)
        for i in range(CEPSTRA - 1):
            result[t, i + 1] -= bias[i]
            bias[i] += step * (result[t, i + 1] - _FLAT_CEPSTRUM[i])
    return result
