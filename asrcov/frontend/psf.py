"""MFCCs from python_speech_features itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base import Floats, InputError, stored
from asrcov.frontend.base import Frontend
from asrcov.frontend.frames import FRAME_SECONDS, FRAMES_PER_SECOND, audible, fft_size, frame_starts
from asrcov.frontend.mfcc import Mfcc


@stored("psf")
@dataclass(frozen=True, kw_only=True)
class Psf(Frontend):
    """The library's `mfcc`, with a Hamming window, an FFT that holds a frame, and no DC offset.

    The library cannot warp, so warped cepstra come from `Mfcc` at the same settings.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rate % 200:
            raise InputError(
                f"frontend=psf needs frames of whole samples, which {self.rate} Hz does not "
                "give. Set frontend.sample_rate=16000."
            )

    def compute_cepstra(self, signal: Floats, warps: tuple[float, ...]) -> list[Floats]:
        centred = signal - self._dc_offset(signal)
        moved = [warp for warp in warps if warp != 1]
        warped = iter(self._equivalent.warped_cepstra([centred], moved) if moved else ())
        return [self._unwarped(centred) if warp == 1 else next(warped)[0] for warp in warps]

    def _dc_offset(self, signal: Floats) -> np.float64:
        """Return the mean sample, leaving out digital silence, which need not share the offset."""
        live, step = audible(signal, self.rate), self.rate // FRAMES_PER_SECOND
        steps = signal[: len(live) * step].reshape(-1, step)
        return np.float64((steps[live] if live.any() else steps).mean(dtype=np.float64))

    def _unwarped(self, signal: Floats) -> Floats:
        from python_speech_features import mfcc

        rate = self.rate
        cepstra = mfcc(signal, rate, FRAME_SECONDS, nfft=fft_size(rate), winfunc=np.hamming)
        whole = len(frame_starts(len(signal), rate))  # The library pads a last frame with zeros.
        return np.ascontiguousarray(cepstra[:whole], np.float32)

    @cached_property
    def _equivalent(self) -> Mfcc:
        return Mfcc.like_psf(self.rate, window="hamming")
