"""A noise-robust front-end in the manner of ETSI ES 202 050, to which it does not conform.

The standard streams, and filters the waveform. This one sees a whole utterance and filters its mel
band energies, so it finds the noise wherever the pauses are and needs none at the start.
"""

from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Bools, Floats
from asrcov.base.checks import require_count, require_number
from asrcov.base.records import stored
from asrcov.frontend.filterbank import TINY
from asrcov.frontend.frames import audible
from asrcov.frontend.mfcc import Mfcc
from asrcov.frontend.wiener import denoised, moving_average, noise_energies, over_noise

_SPEECH_OVER_NOISE = 2.0
_SPEECH_UNDER_PEAK = 0.25
"""Frames this loud are speech whatever the noise seems to be: some recordings have no pause."""


@stored("robust")
@dataclass(frozen=True, kw_only=True)
class Robust(Mfcc):
    """Two Wiener filters, log energy mixed into C0, blind equalisation and frame dropping."""

    cmvn: str = "none"
    low_frequency: float = 64.0
    energy_weight: float = 0.4
    equalization_prior: float = 100.0
    """With this many frames of speech, half of their mean cepstrum is put down to the channel."""
    hangover: int = 20
    """The number of frames that are kept on each side of speech."""

    def __post_init__(self) -> None:
        super().__post_init__()
        prior = self.equalization_prior
        require_number("frontend.equalization_prior", prior, least=0, or_infinity=True)
        require_count("frontend.hangover", self.hangover, 0)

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
