"""From recordings of any length to segments of cepstra, a bounded amount at a time."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from asrcov.base.arrays import Array, Floats, Ints
from asrcov.base.errors import InputError
from asrcov.corpus import Audio, AudioArray, AudioFile
from asrcov.frontend import FRAMES_PER_SECOND, split_at_pauses
from asrcov.recognizer.system import TrainedFrontend

MAX_WHOLE_SECONDS = 60.0
"""A longer recording is cut at its pauses."""

MAX_PART_SECONDS = 1200.0
"""The most audio that is normalised and adapted at once. It holds a training speaker's part."""

Recording = str | os.PathLike[str] | Array | Audio
"""A file, an array of samples, or the audio of an utterance."""

_BLOCK_SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of a recording, with at least one frame."""

    recording: int
    cepstra: Floats
    frames: Ints
    """Each row's place on the recording's 10 ms grid, which has gaps where frames were dropped."""


def as_audio(recording: Recording, sample_rate: int | None) -> Audio:
    if isinstance(recording, str | os.PathLike):
        return AudioFile(Path(recording).expanduser())
    if hasattr(recording, "fingerprint"):
        return recording  # type: ignore[return-value]
    if not np.issubdtype(np.asarray(recording).dtype, np.number):
        raise InputError("This is not one recording. For several, use transcribe_speaker.")
    if sample_rate is None:
        raise InputError("An array of samples has no rate of its own. Give sample_rate, in Hz.")
    return AudioArray(np.asarray(recording), sample_rate)


def span_seconds(frames: Ints, first: int, end: int) -> tuple[float, float]:
    """Return the times at which the rows `first:end` start and end."""
    return int(frames[first]) / FRAMES_PER_SECOND, int(frames[end - 1] + 1) / FRAMES_PER_SECOND


def stretches(audio: Audio, rate: int) -> Iterator[tuple[float, Floats]]:
    """Yield the start and the samples of each stretch that is decoded as an utterance."""
    if audio.seconds <= MAX_WHOLE_SECONDS:
        yield 0.0, audio.read(rate)
    elif isinstance(audio, AudioFile | AudioArray):
        yield from split_at_pauses(audio.blocks(rate, _BLOCK_SECONDS), rate)
    else:
        yield from split_at_pauses([audio.read(rate)], rate)


def extract_cepstra(
    frontend: TrainedFrontend, recordings: Sequence[Audio]
) -> Iterator[list[Segment]]:
    """Yield one speaker's segments in parts of about equal length, each normalised on its own."""
    rate, total = frontend.settings.rate, sum(audio.seconds for audio in recordings)
    count = int(total // MAX_PART_SECONDS) + 1

    def numbered() -> Iterator[tuple[int, int, float, Floats]]:
        before = 0.0
        for index, audio in enumerate(recordings):
            for start, samples in stretches(audio, rate):
                share = (before + start) / total if total else 0.0
                yield min(int(share * count), count - 1), index, start, samples
            before += audio.seconds

    for _, part in groupby(numbered(), lambda stretch: stretch[0]):
        _, indices, starts, signals = zip(*part, strict=True)
        segments = [
            Segment(index, features.values, features.frames + round(start * FRAMES_PER_SECOND))
            for index, start, features in zip(indices, starts, frontend(signals), strict=True)
            if len(features.frames)
        ]
        del signals  # They are far larger than their cepstra.
        if segments:
            yield segments
