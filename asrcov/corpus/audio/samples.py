"""The one reader of audio: any file or array becomes mono float32 at the rate asked for."""

import functools
import hashlib
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
import soxr

from asrcov.base import Array, Floats, InputError
from asrcov.corpus.audio.containers import (
    CUT_SHORT,
    SAMPLE_RATES,
    open_sound,
    skip,
    states_its_length,
)
from asrcov.corpus.audio.fingerprints import file_fingerprint, fingerprint_of

_FRAME_SECONDS = 0.025
OVERSHOOT_SECONDS = 0.5  # How far past the end a segment may reach, as in Kaldi.
_LOUDEST = 2.0**31  # Some programs write floats on the scale of integers.
_CANCELLED = 0.1  # The share of the channels' power below which their mix has lost the speech.
_WILD = 100
_ARRAY = "the audio array"


class Audio(Protocol):
    """A signal that is read or rendered on demand."""

    @property
    def seconds(self) -> float:
        """The duration, found without decoding."""

    def read(self, sample_rate: int) -> Floats:
        """Return mono float32 samples, with full scale at 1."""

    def fingerprint(self) -> str:
        """Return a hash of the content and the settings, never of a path."""


@dataclass(frozen=True)
class AudioFile:
    """A file, or the part of it between two times in seconds."""

    path: Path
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    """Counted from 0. With None, the channels are mixed."""

    def __post_init__(self) -> None:
        if not isinstance(self.path, Path):
            object.__setattr__(self, "path", Path(self.path))

    @property
    def sample_rate(self) -> int:
        return self._header()[0]

    @property
    def seconds(self) -> float:
        rate, samples = self._header()
        return samples / rate

    def read(self, sample_rate: int) -> Floats:
        return np.concatenate([np.zeros(0, np.float32), *self.blocks(sample_rate, 60.0)])

    def blocks(self, sample_rate: int, seconds: float) -> Iterator[Floats]:
        """Yield what `read` returns, in pieces of about this duration."""
        with open_sound(self.path) as sound:
            rate = sound.samplerate
            first, left = self._span(rate, sound.frames, sound.channels)
            _warn_if_poor(str(self.path), str(self.path.absolute().parent), left, rate, sample_rate)
            resampler = soxr.ResampleStream(rate, sample_rate, 1) if rate != sample_rate else None
            skip(sound, first)
            while left:
                wanted = min(left, math.ceil(seconds * rate))
                block = sound.read(wanted, dtype="float32", always_2d=True)
                left -= len(block)
                if len(block) < wanted:
                    if states_its_length(self.path, sound):
                        raise InputError.at(self.path, None, CUT_SHORT)
                    left = 0
                mono = _mono(block, self.channel, str(self.path))
                yield resampler.resample_chunk(mono, last=not left) if resampler else mono

    def fingerprint(self) -> str:
        return fingerprint_of(file_fingerprint(self.path), self.start, self.end, self.channel)

    def _header(self) -> tuple[int, int]:
        with open_sound(self.path) as sound:
            return sound.samplerate, self._span(sound.samplerate, sound.frames, sound.channels)[1]

    def _span(self, rate: int, samples: int, channels: int) -> tuple[int, int]:
        """Return the first sample and the number of samples."""
        if self.channel is not None and not 0 <= self.channel < channels:
            problem = f"there is no channel {self.channel}. Choose from 0 to {channels - 1}."
            raise InputError.at(self.path, None, problem)
        whole = samples / rate
        end = whole if self.end is None else self.end
        if not 0 <= self.start <= min(end, whole) or end > whole + OVERSHOOT_SECONDS:
            problem = f"it lasts {whole:.2f} s and has no part from {self.start} to {end} s."
            remedy = f"Correct the segment's times, to end at most {OVERSHOOT_SECONDS} s late."
            raise InputError.at(self.path, None, f"{problem} {remedy}")
        first = round(self.start * rate)
        return first, min(round(end * rate), samples) - first


@dataclass(frozen=True)
class Downsampled(AudioFile):
    """A file that a pipe resamples, and so robs of the frequencies that `rate` cannot hold."""

    rate: int = field(kw_only=True)

    @property
    def sample_rate(self) -> int:
        return min(self.rate, super().sample_rate)

    def blocks(self, sample_rate: int, seconds: float) -> Iterator[Floats]:
        if self.rate >= min(sample_rate, super().sample_rate):
            yield from super().blocks(sample_rate, seconds)
            return
        _warn_once_of_low_rate(str(self.path.absolute().parent), self.rate, sample_rate)
        resampler = soxr.ResampleStream(self.rate, sample_rate, 1)
        for block in super().blocks(self.rate, seconds):
            yield resampler.resample_chunk(block)
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)

    def fingerprint(self) -> str:
        return fingerprint_of(super().fingerprint(), self.rate)


@dataclass(frozen=True, eq=False)
class AudioArray:
    """Samples in memory: integers or floats, as (samples,) or with an axis of channels."""

    samples: Array
    sample_rate: int

    def __post_init__(self) -> None:
        samples = np.asarray(self.samples)
        if samples.ndim not in (1, 2) or samples.dtype.kind not in "iuf":
            problem = f"it is {samples.dtype} of shape {samples.shape}."
            raise InputError(f"{_ARRAY}: {problem} Give numbers, as (samples, channels) or flat.")
        if self.sample_rate not in SAMPLE_RATES:
            remedy = f"Give it in Hz, from {SAMPLE_RATES[0]:,} to {SAMPLE_RATES[-1]:,}."
            raise InputError(f"{_ARRAY}: {self.sample_rate} is not a sample rate. {remedy}")
        if samples.dtype.kind != "f":
            half = 2.0 ** (8 * samples.itemsize - 1)
            # 64 bits is what a list of Python integers becomes; those are 16-bit samples.
            scale = 2.0**15 if samples.itemsize == 8 else half
            samples = (samples - (half if samples.dtype.kind == "u" else 0.0)) / scale
        if samples.ndim == 1:
            samples = samples[:, None]
        elif 0 < len(samples) < samples.shape[1] or not samples.shape[1]:
            samples = samples.T
        object.__setattr__(self, "samples", _mono(samples, None, _ARRAY))

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.sample_rate

    def read(self, sample_rate: int) -> Floats:
        _warn_if_poor(_ARRAY, _ARRAY, len(self.samples), self.sample_rate, sample_rate)
        return resample(self.samples.copy(), self.sample_rate, sample_rate)

    def blocks(self, sample_rate: int, seconds: float) -> Iterator[Floats]:
        """Yield what `read` returns, in pieces of this duration."""
        samples, size = self.read(sample_rate), math.ceil(seconds * sample_rate)
        for first in range(0, len(samples), size):
            yield samples[first : first + size]

    def fingerprint(self) -> str:
        return fingerprint_of(hashlib.sha256(self.samples.data).hexdigest(), self.sample_rate)


def resample(samples: Floats, rate: float, new_rate: float) -> Floats:
    """Return a signal at another rate."""
    return samples if rate == new_rate else np.asarray(soxr.resample(samples, rate, new_rate))


def _mono(samples: Floats, channel: int | None, name: str) -> Floats:
    """Reduce (samples, channels) to (samples,)."""
    if not (peak := np.abs(samples).max(initial=0.0)) <= _LOUDEST:
        raise InputError.at(name, None, "some samples are NaN or infinite. Export it again.")
    if peak > 2 and peak > _WILD * (usual := np.quantile(np.abs(samples), 0.999)) > 0:
        warn_once(f"{name}: a few samples are outliers, at up to {peak:g}, and are clipped.")
        samples = samples.clip(-usual, usual)  # All else would lie under the front-end's floor.
    if channel is not None or samples.shape[1] == 1:
        return np.ascontiguousarray(samples[:, channel or 0], np.float32)
    mix = samples.mean(1)
    if len(mix) > 1 and mix.var() < _CANCELLED * samples.var(0).mean() / samples.shape[1]:
        (warn_once.__wrapped__ if name == _ARRAY else warn_once)(
            f"{name}: the channels are in opposite phase, so their mix is silent or nearly so. "
            "Choose one with --channel or corpus.channel."
        )
    return np.ascontiguousarray(mix, np.float32)


@functools.lru_cache
def warn_once(message: str) -> None:
    """Warn of something in a file, however often that is read."""
    logging.getLogger(__name__).warning("%s", message)


def _warn_if_poor(name: str, place: str, samples: int, rate: int, wanted_rate: int) -> None:
    if samples < _FRAME_SECONDS * rate:
        logging.getLogger(__name__).warning("%s: under one frame of audio, so no words.", name)
    elif rate < wanted_rate:
        _warn_once_of_low_rate(place, rate, wanted_rate)


@functools.cache
def _warn_once_of_low_rate(place: str, rate: int, wanted_rate: int) -> None:
    message = "%s: audio at %d Hz is resampled to the model's %d Hz, so accuracy will suffer."
    logging.getLogger(__name__).warning(message, place, rate, wanted_rate)
