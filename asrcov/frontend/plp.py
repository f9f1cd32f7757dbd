"""Perceptual linear prediction, on mel bands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base import Floats, stored
from asrcov.base.compiled import kernel
from asrcov.frontend.base import CEPSTRA
from asrcov.frontend.mfcc import FilterbankFrontend


@stored("plp")
@dataclass(frozen=True, kw_only=True)
class Plp(FilterbankFrontend):
    """The cepstrum of a 12-pole model of loudness (Hermansky 1990). C0 is the model's log gain."""

    def compute_cepstra(self, signal: Floats, warps: tuple[float, ...]) -> list[Floats]:
        cepstra = []
        for warp, energies in zip(warps, self._energies(signal, warps), strict=True):
            sensitivity = equal_loudness(self.corners(warp)[1:-1])
            loudness = np.cbrt(self._floored(energies)[:, :-1] * sensitivity)
            unliftered = all_pole_cepstra(loudness @ self._inverse_transform)
            cepstra.append((unliftered * self._liftering).astype(np.float32))
        return cepstra

    @cached_property
    def _inverse_transform(self) -> Floats:
        """Return the (bands, 13) matrix from a spectrum to its autocorrelation.

        The first and last bands are repeated, to stand for the two ends of the spectrum.
        """
        intervals = self.bands + 1
        cosines = np.cos(np.pi / intervals * np.outer(np.arange(intervals + 1), np.arange(CEPSTRA)))
        cosines[[1, -2]] += cosines[[0, -1]] / 2
        return np.asarray(cosines[1:-1] / intervals)


def equal_loudness(frequencies: Floats) -> Floats:
    """Return the ear's sensitivity at frequencies f in hertz (Hermansky 1990, as in HTK).

    It is (f² / (f² + 1.6e5))² (f² + 1.44e6) / (f² + 9.61e6).
    """
    squares = frequencies**2
    low_cut = (squares / (squares + 1.6e5)) ** 2
    return np.asarray(low_cut * (squares + 1.44e6) / (squares + 9.61e6))


@kernel
def all_pole_cepstra(autocorrelations: Floats) -> Floats:
    """Return the log prediction error, then the cepstra, for each row of (frames, order + 1).

    Levinson and Durbin's recursion gives the predictor a, and cₙ = aₙ + Σᵢ (i / n) cᵢ aₙ₋ᵢ.
    """
    frames, size = autocorrelations.shape
    cepstra = np.empty((frames, size))
    predictor, previous = np.zeros(size), np.zeros(size)
    for t in range(frames):
        lags = autocorrelations[t]
        error = lags[0]
        for order in range(1, size):  # Levinson-Durbin
            residual = lags[order]
            for i in range(1, order):
                previous[i] = predictor[i]
                residual -= predictor[i] * lags[order - i]
            reflection = predictor[order] = residual / error
            for i in range(1, order):
                predictor[i] -= reflection * previous[order - i]
            error *= 1 - reflection * reflection
        cepstra[t, 0] = np.log(error)
        for n in range(1, size):
            total = 0.0
            for i in range(1, n):
                total += i * cepstra[t, i] * predictor[n - i]
            cepstra[t, n] = predictor[n] + total / n
    return cepstra
