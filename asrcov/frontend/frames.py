"""The grid of 25 ms frames, 10 ms apart: their spectra, and which are digital silence."""

from collections.abc import Iterable, Iterator

import numpy as np

from asrcov.base import Array, Bools, Floats, InputError, Ints
from asrcov.base.compiled import kernel

FRAMES_PER_SECOND = 100
FRAME_SECONDS = 0.025
PREEMPHASIS = 0.97
OPENING_SECONDS = 30

_BLOCK_FRAMES = 256
"""Few enough to stay in the processor's cache."""
_FLAT = 1e-5
"""Steps under this share of the peak are rounding error, such as resampling leaves."""


def frame_length(sample_rate: int) -> int:
    return int(sample_rate * FRAME_SECONDS)


def fft_size(sample_rate: int) -> int:
    return 1 << (frame_length(sample_rate) - 1).bit_length()


def frame_starts(samples: int, sample_rate: int) -> Ints:
    """Return the first sample of each whole frame. The step need not be a whole number."""
    last = samples - frame_length(sample_rate)
    return np.arange(0, (last + 1) * FRAMES_PER_SECOND, sample_rate) // FRAMES_PER_SECOND


def read_only(values: Floats) -> Floats:
    """Return a contiguous float32 view, so that a kernel is compiled for one type of array."""
    view = np.ascontiguousarray(values, np.float32).view()
    view.flags.writeable = False
    return view


def power_spectra(
    signal: Floats, sample_rate: int, window: Floats, remove_dc: bool
) -> Iterator[Floats]:
    """Yield blocks (bins, frames) of the spectra of pre-emphasised, windowed frames."""
    starts, size = frame_starts(len(signal), sample_rate), fft_size(sample_rate)
    for first in range(0, len(starts), _BLOCK_FRAMES):
        frames = _cut(signal, starts[first : first + _BLOCK_FRAMES], window, size, remove_dc)
        # With no scale factor, numpy would transform in double precision.
        spectra = np.fft.rfft(frames, norm="ortho")
        yield _square(spectra, size)


def audible(signal: Floats, sample_rate: int) -> Bools:
    """Return, for each frame, whether it is clear of digital silence.

    Digital silence is a constant signal, of any value, for a frame's length or more. Frames that
    only touch it are not clear, since a DC offset makes a click there.
    """
    starts, length = frame_starts(len(signal), sample_rate), frame_length(sample_rate)
    peak = max(signal.max(initial=0), -signal.min(initial=0))
    return _clear_of_flat_runs(signal, starts, length, float(_FLAT * peak))


def openings(signals: Iterable[Floats], sample_rate: int) -> Iterator[Floats]:
    """Yield the stretches that hold the first frames, of which digital silence displaces none."""
    wanted, length = OPENING_SECONDS * FRAMES_PER_SECOND, frame_length(sample_rate)
    for signal in map(read_only, signals):
        starts = frame_starts(len(signal), sample_rate)[audible(signal, sample_rate)][:wanted]
        yield signal[starts[0] : starts[-1] + length] if len(starts) else signal[:0]
        if not (wanted := wanted - len(starts)):
            return


@kernel
def _cut(signal: Floats, starts: Ints, window: Floats, size: int, remove_dc: bool) -> Floats:
    length, emphasis = len(window), np.float32(PREEMPHASIS)
    frames = np.zeros((len(starts), size), np.float32)
    for t, start in enumerate(starts):
        samples, frame = signal[start : start + length], frames[t]
        mean = np.float32(0)
        if remove_dc:
            for i in range(length):
                mean += samples[i]
            mean /= np.float32(length)
        before = signal[start - 1] - mean if start else np.float32(0)
        frame[0] = window[0] * (samples[0] - mean - emphasis * before)
        for i in range(length - 1):
            frame[i + 1] = window[i + 1] * (samples[i + 1] - mean - emphasis * (samples[i] - mean))
    return frames


@kernel
def _square(spectra: Array, scale: int) -> Floats:
    frames, bins = spectra.shape
    power = np.empty((bins, frames), np.float32)
    for k in range(bins):
        for t in range(frames):
            power[k, t] = np.float32(scale) * (spectra[t, k].real ** 2 + spectra[t, k].imag ** 2)
    return power


@kernel
def _clear_of_flat_runs(signal: Floats, starts: Ints, length: int, tolerance: float) -> Bools:
    clear = np.ones(len(starts), np.bool_)
    frame = end = 0
    for probe in range(0, len(signal), length):  # Any run that is long enough holds a probe.
        if probe < end:
            continue
        begin, end = probe, probe + 1
        while begin > 0 and abs(signal[begin - 1] - signal[probe]) <= tolerance:
            begin -= 1
        while end < len(signal) and abs(signal[end] - signal[probe]) <= tolerance:
            end += 1
        while end - begin >= length and frame < len(starts) and starts[frame] < end:
            clear[frame] = starts[frame] + length <= begin
            frame += 1
    return clear


# Long recordings as pieces that can be decoded one at a time.

LONGEST_PIECE_SECONDS = 20.0
PAUSE_SECONDS = 0.4
"""Longer than the closure of a stop, so that the quietest such stretch is between words."""

_PAUSE_STEPS = round(PAUSE_SECONDS * FRAMES_PER_SECOND)


def split_at_pauses(
    blocks: Iterable[Floats], sample_rate: int, longest: float = LONGEST_PIECE_SECONDS
) -> Iterator[tuple[float, Floats]]:
    """Yield (start in seconds, samples) for pieces of at most `longest` seconds.

    Every sample is in one piece, and the cuts do not depend on the sizes of the blocks. A
    recording that is short enough stays whole.
    """
    if not longest >= 1:
        raise InputError(f"Pieces of {longest} seconds are too short. Allow at least 1 second.")
    most = int(longest * sample_rate)
    start, pending = 0, np.empty(0, np.float32)
    for block in blocks:
        pending = np.concatenate([pending, block])
        while len(pending) > most:
            cut = most // 4 + _middle_of_pause(pending[most // 4 : most], sample_rate)
            yield start / sample_rate, pending[:cut]
            start, pending = start + cut, pending[cut:]
    if len(pending):
        yield start / sample_rate, pending


def _middle_of_pause(samples: Floats, sample_rate: int) -> int:
    step = sample_rate // FRAMES_PER_SECOND
    amplitudes = samples[: len(samples) // step * step].reshape(-1, step).std(axis=1)
    # The taper centres the cut in a pause that is shorter than the window.
    loudness = np.convolve(amplitudes, np.hanning(_PAUSE_STEPS), mode="valid")
    quietest = np.flatnonzero(loudness == loudness.min())  # Digital silence makes ties.
    return (int(quietest[len(quietest) // 2]) + _PAUSE_STEPS // 2) * step


# Neighbouring frames as features: deltas and splicing.
#
# `values` holds many utterances end to end, and utterance u has rows offsets[u]:offsets[u + 1].
# Beyond its edges, an utterance's first and last frames are repeated.


def add_deltas(values: Floats, offsets: Ints, order: int = 2) -> Floats:
    """Return (frames, (order + 1) d): the values, their deltas, and so on.

    A delta is the regression Σₖ k (x[t + k] − x[t − k]) / 10, for k = 1, 2 (Furui 1986).
    """
    return _add_deltas(read_only(values), _checked(offsets, values), order)


def splice(values: Floats, offsets: Ints, context: int) -> Floats:
    """Return (frames, (2 context + 1) d): each frame among its neighbours, earliest first."""
    offsets = _checked(offsets, values)
    return _splice(read_only(values), offsets, context) if context else read_only(values)


def _checked(offsets: Ints, values: Floats) -> Ints:
    offsets = np.array(offsets, np.int64)
    if offsets[0] != 0 or offsets[-1] != len(values) or (np.diff(offsets) < 0).any():
        raise ValueError(f"Offsets must rise from 0 to the number of frames, {len(values)}.")
    return offsets


@kernel
def _add_deltas(values: Floats, offsets: Ints, order: int) -> Floats:
    frames, dim = values.shape
    result = np.empty((frames, order + 1, dim), np.float32)
    for utterance in range(len(offsets) - 1):
        first, last = offsets[utterance], offsets[utterance + 1] - 1
        for t in range(first, last + 1):
            for i in range(dim):
                result[t, 0, i] = values[t, i]
        for level in range(order):
            for t in range(first, last + 1):
                back, far_back = max(t - 1, first), max(t - 2, first)
                ahead, far_ahead = min(t + 1, last), min(t + 2, last)
                for i in range(dim):
                    near = result[ahead, level, i] - result[back, level, i]
                    far = result[far_ahead, level, i] - result[far_back, level, i]
                    result[t, level + 1, i] = 0.1 * near + 0.2 * far
    return result.reshape(frames, (order + 1) * dim)


@kernel
def _splice(values: Floats, offsets: Ints, context: int) -> Floats:
    frames, dim = values.shape
    width = 2 * context + 1
    result = np.empty((frames, width, dim), np.float32)
    for utterance in range(len(offsets) - 1):
        first, last = offsets[utterance], offsets[utterance + 1] - 1
        for t in range(first, last + 1):
            for place in range(width):
                source = min(max(t + place - context, first), last)
                for i in range(dim):
                    result[t, place, i] = values[source, i]
    return result.reshape(frames, width * dim)
