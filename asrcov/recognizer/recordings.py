"""From recordings of any length to segments of cepstra, a bounded amount at a time."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from asrcov.base import Array, Floats, InputError, Ints
from asrcov.corpus import Audio, Utterance, by_speaker
from asrcov.frontend import Frontend
from asrcov.parallel import Threads
from asrcov.recognizer.system import TrainedFrontend
from asrcov.recognizer.transcript import Transcript

MAX_WHOLE_SECONDS = 60.0
"""A longer recording is cut at its pauses."""

MAX_PART_SECONDS = 1200.0
"""The most audio that is normalised and adapted at once. It holds a training speaker's part."""

Recording = str | os.PathLike[str] | Array | Audio
"""A file, an array of samples or of features, or the audio of an utterance."""


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of a recording, with at least one frame."""

    recording: int
    cepstra: Floats
    frames: Ints
    """Each row's place on the recording's grid, which has gaps where frames were dropped."""


def as_audio(recording: Recording, sample_rate: int | None, frontend: Frontend) -> Audio:
    """Take a file or an array for what the front-end reads: samples, or features."""
    if isinstance(recording, str | os.PathLike):
        return frontend.audio_at(Path(recording).expanduser())
    if hasattr(recording, "fingerprint"):
        return recording  # type: ignore[return-value]
    if not np.issubdtype(np.asarray(recording).dtype, np.number):
        raise InputError("This is not one recording. For several, use transcribe_speaker.")
    return frontend.audio_from(np.asarray(recording), sample_rate)


def span_seconds(frames: Ints, first: int, end: int, frame_rate: float) -> tuple[float, float]:
    """Return the times at which the rows `first:end` start and end."""
    return int(frames[first]) / frame_rate, int(frames[end - 1] + 1) / frame_rate


def stretches(audio: Audio, frontend: Frontend) -> Iterator[tuple[float, Floats]]:
    """Yield the start and the signal of each stretch that is decoded as an utterance."""
    if audio.seconds <= MAX_WHOLE_SECONDS:
        yield 0.0, frontend.read(audio)
    else:
        yield from frontend.pieces(audio)


def extract_cepstra(
    frontend: TrainedFrontend, recordings: Sequence[Audio]
) -> Iterator[list[Segment]]:
    """Yield one speaker's segments in parts of about equal length, each normalised on its own."""
    rate, total = frontend.settings.frames_per_second, sum(audio.seconds for audio in recordings)
    count = int(total // MAX_PART_SECONDS) + 1

    def numbered() -> Iterator[tuple[int, int, float, Floats]]:
        before = 0.0
        for index, audio in enumerate(recordings):
            for start, samples in stretches(audio, frontend.settings):
                share = (before + start) / total if total else 0.0
                yield min(int(share * count), count - 1), index, start, samples
            before += audio.seconds

    for _, part in groupby(numbered(), lambda stretch: stretch[0]):
        _, indices, starts, signals = zip(*part, strict=True)
        segments = [
            Segment(index, features.values, features.frames + round(start * rate))
            for index, start, features in zip(indices, starts, frontend(signals), strict=True)
            if len(features.frames)
        ]
        del signals  # They are far larger than their cepstra.
        if segments:
            yield segments


# A corpus, a speaker at a time on each thread, and past any audio that cannot be read.


def map_speakers(
    function: Callable[[Sequence[Utterance]], list[Transcript]],
    utterances: Sequence[Utterance],
    frontend: Frontend,
    workers: int | None,
    on_error: Callable[[InputError], None] | None,
    label: str,
) -> dict[str, Transcript]:
    """Return what `function` makes of each speaker's utterances, by id and in the given order."""

    def passing(spoken: Sequence[Utterance], trial: Callable[[Audio], object]) -> list[Utterance]:
        good = []
        for utterance in spoken:
            try:
                trial(utterance.audio)
                good.append(utterance)
            except InputError as error:
                if on_error is None:
                    raise
                on_error(error)
        return good

    def by_id(spoken: list[Utterance]) -> dict[str, Transcript]:
        return {u.id: transcript for u, transcript in zip(spoken, function(spoken), strict=True)}

    def attempt(spoken: list[Utterance]) -> dict[str, Transcript]:
        with contextlib.suppress(InputError):  # Damage past a header shows only on reading.
            return by_id(spoken)
        return by_id(passing(spoken, lambda audio: sum(1 for _ in stretches(audio, frontend))))

    speakers = [spoken for _, spoken in by_speaker(passing(utterances, lambda a: a.seconds))]
    results = Threads(workers).map(attempt, speakers, label if speakers[1:] else "")
    found = {name: transcript for result in results for name, transcript in result.items()}
    return {u.id: found[u.id] for u in utterances if u.id in found}
