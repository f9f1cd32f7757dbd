"""`frontend=etsi`: the standard's stages in order, on what a recording has of sound."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrcov.base import Bools, Floats, InputError, Ints, stored
from asrcov.base.compiled import kernel
from asrcov.frontend.base import CEPSTRA, Cmvn, Frontend, SampleRate
from asrcov.frontend.etsi.noise_reduction import (
    BLOCK,
    FFT,
    FRAME,
    RATE,
    FirstStage,
    power_spectra,
    reduce_noise,
)
from asrcov.frontend.frames import audible
from asrcov.frontend.mfcc import Mfcc

_FULL_SCALE = 32768
_NOMINAL_RMS = _FULL_SCALE * 10 ** (-26 / 20)
"""The usual level of telephone speech, at which every recording meets the standard's floors."""
_VELOCITY = np.arange(-4, 5) / 4
_ACCELERATION = np.array([28, 7, -8, -17, -20, -17, -8, 7, 28]) / 28


@stored("etsi")
@dataclass(frozen=True, kw_only=True)
class Etsi(Frontend):
    """The advanced front-end of ETSI ES 202 050. It learns the noise from a recording's start."""

    sample_rate: SampleRate | None = RATE
    """Audio is resampled to this, which is the only rate allowed."""
    cmvn: Cmvn = "none"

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
            result[:, live] = mel_cepstra(frames, spans[starts, 0], warps)
            result[:, live, 0] -= 2 * np.log(gain / _FULL_SCALE)
        return list(result)

    def first_projection(self) -> Floats:
        """Return each value, and its derivatives over nine frames (clause 9.2)."""
        return np.kron([np.eye(9)[4], _VELOCITY, _ACCELERATION], np.eye(CEPSTRA))

    def dct(self) -> Floats:
        """Return the (13, 23) map from log band energies. Log energy counts as their mean."""
        return dct()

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


# SNR-dependent waveform processing (clause 5.2).
#
# Voiced speech stands furthest above the noise just after the glottis closes. That part of each
# pitch period is raised by a fifth, and the rest is lowered by as much.

_SHORTEST_PERIOD, _LONGEST_PERIOD = 25, 79
_SMOOTHING_REACH = 4
_BEFORE_PEAK = 4
_LEAST_ENERGY = 100.0


def emphasize_peaks(frames: Floats) -> Floats:
    """Return (frames, samples) times 1.2 w + 0.8 (1 − w), unless a frame is nearly silent.

    w is 1 for the first 80% of each pitch period, which starts four samples before a peak of
    energy. It is ½ at each transition, and otherwise 0.
    """
    raised = _raised(_energy_contours(frames))
    weights = 0.8 + 0.2 * (raised + np.hstack([raised[:, 1:], raised[:, -1:]]))
    weights[np.vecdot(frames, frames) < _LEAST_ENERGY] = 1
    return np.asarray(frames * weights)


@kernel
def _energy_contours(frames: Floats) -> Floats:
    """Return sums over nine samples of Teager's |s(n)² − s(n − 1) s(n + 1)|. The edges repeat."""
    contours, last, reach = np.zeros_like(frames), frames.shape[1] - 1, _SMOOTHING_REACH
    energies = np.empty(last + 1 + 2 * reach, np.float32)
    for t, s in enumerate(frames):
        for n in range(reach + 1):
            energies[n] = abs(s[0] * (s[0] - s[1]))
            energies[last + reach + n] = abs(s[last] * (s[last] - s[last - 1]))
        for n in range(last - 1):
            energies[n + 1 + reach] = abs(s[n + 1] * s[n + 1] - s[n] * s[n + 2])
        for lag in range(2 * reach + 1):
            shifted = energies[lag:]
            for n in range(last + 1):
                contours[t, n] += shifted[n]
    return contours


@kernel
def _raised(contours: Floats) -> Floats:
    """Return ones where w is not 0. From the highest peak, each next is the highest in range."""
    raised, length = np.zeros_like(contours), contours.shape[1]
    for t, contour in enumerate(contours):
        highest = _peak(contour, 0, length)
        peak, period = highest, 0
        while peak >= _SHORTEST_PERIOD:
            earlier = _peak(contour, max(peak - _LONGEST_PERIOD, 0), peak - _SHORTEST_PERIOD + 1)
            _raise(raised[t], earlier, peak - earlier)
            peak, period = earlier, period or peak - earlier
        peak = highest
        while peak + _SHORTEST_PERIOD < length:
            later = _peak(contour, peak + _SHORTEST_PERIOD, min(peak + _LONGEST_PERIOD + 1, length))
            _raise(raised[t], peak, later - peak)
            peak, period = later, later - peak
        _raise(raised[t], peak, period)  # The last period is taken to be as long as the one before.
    return raised


@kernel
def _peak(contour: Floats, first: int, end: int) -> int:
    place, height = first, contour[first]
    for n in range(first, end):
        if contour[n] > height:
            place, height = n, contour[n]
    return place


@kernel
def _raise(raised: Floats, peak: int, period: int) -> None:
    first = peak - _BEFORE_PEAK
    for n in range(max(first, 0), min(first + (4 * period + 4) // 5, len(raised))):
        raised[n] = 1


# Mel cepstra (clause 5.3), their blind equalisation (5.4), and the server's 13 features (9.1).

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


# The detector that chooses which frames the recogniser sees (Annex A).

_LEAD = 4
"""The blocks by which the first Wiener filter is ahead of the cepstra."""
_BUFFER = 7
_LEARNING_BLOCKS = 15
_SAFETY_BLOCKS = 35


def speech_frames(gains: Floats, mel_gains: Floats) -> Bools:
    """Return which frames to keep, from the first Wiener filter's (blocks, 65) and (blocks, 25).

    Speech raises the gains of the whole spectrum, those in the bands of pitch, or their variance.
    """
    whole = np.square(mel_gains.sum(axis=1, dtype=np.float64))
    accelerations = whole * np.arange(1, len(whole) + 1) / whole.cumsum()
    pitch = np.convolve(mel_gains[:, 1:4].mean(axis=1), [0.75, 0.25])[:-1]
    variance, always = gains[:, :-1].var(axis=1, dtype=np.float64), np.ones(len(gains), np.bool_)
    votes = above_tracker(whole, accelerations < 2.5, 1.65)
    votes |= above_tracker(pitch, always, 3.25) | above_tracker(variance, always, 1.65)
    return with_hangover(votes)


@kernel
def above_tracker(values: Floats, steady: Bools, threshold: float) -> Bools:
    """Return where a measurement is over `threshold` times its tracked value in noise.

    The tracker starts at the highest of the first steady values. It follows values near its own
    quickly, and far lower ones slowly.
    """
    above, tracker = np.zeros(len(values), np.bool_), 0.0
    for t in range(1, len(values) + 1):
        value = values[t - 1]
        if t < _LEARNING_BLOCKS and steady[t - 1]:
            tracker = max(tracker, value)
        if 0.75 * tracker < value < 1.5 * tracker:
            tracker += 0.2 * (value - tracker)
        if value < 0.5 * tracker:
            tracker += 0.03 * (value - tracker)
        above[t - 1] = value > threshold * tracker
    return above


@kernel
def with_hangover(votes: Bools) -> Bools:
    """Return the frames during which a timer runs. It is set by the votes in a buffer ahead.

    Three votes in a row set it to at least 5 frames. Four set it to 23, or to 40 early in the
    recording, when the trackers may have taken speech for noise.
    """
    kept, timer = np.zeros(len(votes), np.bool_), 0
    for frame in range(len(votes)):
        end, longest, run = frame + _LEAD + _BUFFER, 0, 0
        for t in range(frame + _LEAD, min(end, len(votes))):
            run = run + 1 if votes[t] else 0
            longest = max(longest, run)
        if longest >= 4:
            timer = 23 if end > _SAFETY_BLOCKS else 40
        else:
            timer = max(timer, 5) if longest == 3 else max(timer - 1, 0)
        kept[frame] = timer > 0
    return kept
