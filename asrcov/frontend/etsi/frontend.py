"""`frontend=etsi`: the standard's stages in order, on what a recording has of sound."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrcov.base.arrays import Bools, Floats, Ints
from asrcov.base.errors import InputError
from asrcov.base.records import stored
from asrcov.frontend.base import CEPSTRA, Frontend
from asrcov.frontend.etsi import cepstrum
from asrcov.frontend.etsi.noise_reduction import BLOCK, FRAME, RATE, FirstStage, reduce_noise
from asrcov.frontend.etsi.voice_activity import speech_frames
from asrcov.frontend.etsi.waveform import emphasize_peaks
from asrcov.frontend.frames import audible

_FULL_SCALE = 32768
_NOMINAL_RMS = _FULL_SCALE * 10 ** (-26 / 20)
"""The usual level of telephone speech, at which every recording meets the standard's floors."""
_VELOCITY = np.arange(-4, 5) / 4
_ACCELERATION = np.array([28, 7, -8, -17, -20, -17, -8, 7, 28]) / 28


@stored("etsi")
@dataclass(frozen=True, kw_only=True)
class Etsi(Frontend):
    """The advanced front-end of ETSI ES 202 050. It learns the noise from a recording's start."""

    sample_rate: int | None = RATE
    """Audio is resampled to this, which is the only rate allowed."""
    cmvn: str = "none"
    delta_filters: ClassVar[Floats | None] = np.array([np.eye(9)[4], _VELOCITY, _ACCELERATION])

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sample_rate != RATE:
            raise InputError(
                f"frontend=etsi works at {RATE} Hz, and resamples audio at other rates. "
                "Drop frontend.sample_rate, or use frontend=robust."
            )

    def compute_cepstra(self, signal: Floats, warps: tuple[float, ...]) -> list[Floats]:
        live = audible(signal, RATE)
        result = np.zeros((len(warps), len(live), CEPSTRA), np.float32)
        if live.any():
            blocks, starts, gain = _stream(signal, live)
            spans = sliding_window_view(np.pad(reduce_noise(blocks), (1, 0)), FRAME + 1)[::BLOCK]
            frames = emphasize_peaks(spans[starts, 1:])
            result[:, live] = cepstrum.mel_cepstra(frames, spans[starts, 0], warps)
            result[:, live, 0] -= 2 * np.log(gain / _FULL_SCALE)
        return list(result)

    def dct(self) -> Floats:
        """Return the (13, 23) map from log band energies. Log energy counts as their mean."""
        return cepstrum.dct()

    def _kept(self, signal: Floats) -> Bools:
        kept = audible(signal, RATE)
        if kept.any():
            blocks, starts, _ = _stream(signal, kept)
            first = FirstStage(blocks)
            speech = speech_frames(first.gains, first.mel_gains)[starts]
            kept[kept] = speech if speech.any() else True  # It may be speech from end to end.
        return kept


def _stream(signal: Floats, live: Bools) -> tuple[Floats, Ints, float]:
    """Return the blocks that live frames touch, each such frame's first, and the gain applied.

    Digital silence is left out, since the filters would take it for the noise. So is a DC offset.
    """
    touched = np.convolve(live, np.ones(3)) > 0
    missing = max(len(touched) * BLOCK - len(signal), 0)  # A frame ends halfway through a block.
    blocks = np.pad(signal, (0, missing), "reflect")[: len(touched) * BLOCK].reshape(-1, BLOCK)
    centred = blocks[touched] - blocks[touched].mean(dtype=np.float64)
    gain = _NOMINAL_RMS / max(float(centred.std()), 1e-30)
    return (gain * centred).astype(np.float32), touched.cumsum()[:-2][live] - 1, gain
