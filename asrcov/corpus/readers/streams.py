"""What a layout's entry names: a stream of audio, or a matrix of features."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from asrcov.base import InputError, listing
from asrcov.corpus.audio.containers import SAMPLE_RATES, Header, is_audio, read_header
from asrcov.corpus.audio.matrices import (
    CHECK_FRAME_RATE,
    MOST_DIMENSIONS,
    FeatureFile,
    FeatureMatrix,
    Span,
    StoredMatrix,
    is_npy,
)
from asrcov.corpus.audio.samples import OVERSHOOT_SECONDS, AudioFile, Downsampled
from asrcov.corpus.source import Utterance

# What another tool would hear of a file, once it has cut, mixed and resampled it.


@dataclass(frozen=True)
class Stream:
    """A file and the steps applied to it so far. Each step's times count from the last one's."""

    path: Path
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    mono: bool = False
    """Whether a channel has been chosen, or all have been mixed."""
    rates: tuple[int, ...] = ()
    """Each rate that it has been resampled to."""

    @property
    def header(self) -> Header:
        return read_header(self.path)

    @property
    def rate(self) -> int:
        return self.rates[-1] if self.rates else self.header.rate

    @property
    def channels(self) -> int:
        return 1 if self.mono else self.header.channels

    @property
    def seconds(self) -> float:
        return (self.header.seconds if self.end is None else self.end) - self.start

    def select(self, channel: int | None) -> "Stream":
        """Keep one channel, counted from 0. None mixes them all."""
        if channel is not None and (channel < 0 or (self.mono and channel > 0)):
            raise InputError("the audio has no such channel. Correct the channel's number.")
        return self if self.mono else replace(self, channel=channel, mono=True)

    def resample(self, rate: int) -> "Stream":
        if rate not in SAMPLE_RATES:
            limits = f"{SAMPLE_RATES[0]:,} to {SAMPLE_RATES[-1]:,} Hz"
            raise InputError(f"a rate of {rate:,} Hz is outside {limits}. Correct it.")
        return replace(self, rates=(*self.rates, rate))

    def segment(self, start: float, end: float | None) -> "Stream":
        """Keep the part between two times. An end of -1 or None is the stream's end."""
        end = None if end == -1 else end
        if start < 0 or (end is not None and end <= start):
            raise InputError(f"a segment cannot run from {start} to {end} s. Correct its times.")
        first = round(self.start + start, 9)
        last = self.end if end is None else round(self.start + end, 9)
        if self.end is not None and last is not None:
            if first >= self.end or last > self.end + OVERSHOOT_SECONDS:
                problem = f"the segment runs past its recording's {self.seconds:.2f} s."
                raise InputError(f"{problem} Correct its times.")
            last = min(last, self.end)
        return replace(self, start=first, end=last)

    def trim(self, start: float, end: float | None) -> "Stream":
        """Keep what there is of a part, as a converter does when the audio ends first."""
        return self.segment(start, None if end is None or end >= self.seconds else end)

    def audio(self, channel: int | None = None) -> AudioFile:
        """Return the result. `channel` applies if no step has chosen one or mixed them."""
        channel = self.channel if self.mono else channel
        if self.rates:
            return Downsampled(self.path, self.start, self.end, channel, rate=min(self.rates))
        return AudioFile(self.path, self.start, self.end, channel)


# How a layout names a matrix of features, and where in its recording the matrix lies.

NO_CHANNELS = "Choosing a channel needs audio. Drop it, as features have none."

# Kaldi's extended file name: a file, an offset, and ranges of rows and columns, ends included.
_RANGE = r"\d{1,9}:\d{1,9}|:"
_NAME = re.compile(rf"(.*?)(?::(\d{{1,15}}))?(?:\[({_RANGE})(?:,({_RANGE}))?\])?", re.DOTALL)
_EDGE_SECONDS = 0.1
"""What an analysis may lose or add at an utterance's two ends, beside two frames."""


@dataclass(frozen=True, kw_only=True)
class FeatureStream(Stream):
    """A matrix, which is cut as audio is."""

    matrix: StoredMatrix
    frame_rate: float
    begins: float = 0.0
    cut_beforehand: bool = False
    """Whether the matrix is one part of a recording, whose first row is at `begins` seconds."""

    @property
    def header(self) -> Header:
        return Header(0, 1, self.begins + self.matrix.shape[0] / self.frame_rate, "features")

    @property
    def rate(self) -> int:
        raise InputError("features have no samples to count. Give seconds, or a `sample_rate`.")

    def lasts(self, seconds: float) -> bool:
        return abs(self.seconds - seconds) <= _EDGE_SECONDS + 2 / self.frame_rate

    def placed(self, start: float, end: float | None) -> "FeatureStream":
        """Return the whole matrix as the part of a recording between two times."""
        if end is not None and not self.lasts(end - start):
            problem = f"the times span {end - start:.2f} s, and the features {self.seconds:.2f} s."
            raise InputError(f"{problem} {CHECK_FRAME_RATE}")
        return replace(self, start=start, begins=start, cut_beforehand=True)

    def audio(self, channel: int | None = None) -> FeatureFile:
        matrix, rate, begins = self.matrix, self.frame_rate, self.begins
        return FeatureFile(
            self.path, self.start, self.end, matrix=matrix, frame_rate=rate, begins=begins
        )


@dataclass(frozen=True)
class AbsentRecording(AudioFile):
    """A recording that is known only from its utterances. It ends when the last of them does."""

    @property
    def seconds(self) -> float:
        return self.end or 0.0


def file_of(name: str) -> str:
    """Return the file in a name such as `a.ark:17[0:99]`."""
    if name.endswith("|") or name.startswith("|"):
        remedy = "Write the features to an archive, as copy-feats does, and name that."
        raise InputError(f"this is a pipe, which is never run. {remedy}")
    return _parts(name)[0]


def feature_stream(name: str, path: Path, frame_rate: float) -> FeatureStream:
    """Return the matrix that a name stands for, given the path of its file."""
    _, offset, rows, columns = _parts(name)
    if not offset and not is_npy(path) and is_audio(path):
        remedy = "Give a .npy file or a Kaldi matrix."
        raise InputError(f"{path} is audio, and frontend=precomputed reads features. {remedy}")
    matrix = StoredMatrix(path, int(offset) if offset else None, _span(rows), _span(columns))
    return FeatureStream(path, mono=True, matrix=matrix, frame_rate=frame_rate)


def _parts(name: str) -> tuple[str, ...]:
    found = _NAME.fullmatch(name)
    assert found, "Every part is optional."
    return found.groups()


def _span(text: str | None) -> Span | None:
    if not text or text == ":":
        return None
    first, last = map(int, text.split(":"))
    if last < first:
        raise InputError(f"the range {text} runs backwards. Correct it.")
    return first, last + 1


def feature_file(path: Path, frame_rate: float, channel: int | None) -> AudioFile:
    """Return all the frames of one file."""
    if channel is not None:
        raise InputError(NO_CHANNELS)
    return feature_stream("", path, frame_rate).audio()


def feature_width(utterances: Iterable[Utterance]) -> tuple[int, list[str]]:
    """Return the commonest number of dimensions, or 0 for audio, and any problem with the rest."""
    widths = []
    for utterance in utterances:
        with contextlib.suppress(InputError):  # `measure` reports these.
            if isinstance(matrix := utterance.audio, FeatureMatrix) and matrix.shape[0]:
                widths.append((utterance.id, matrix.shape[1]))
    ((usual, _),) = Counter(width for _, width in widths).most_common(1) or [(0, 0)]
    remedy = "Compute all features alike, and save each as (frames, dimensions)."
    if odd := listing(f"{name} has {width}" for name, width in widths if width != usual):
        return usual, [f"The features have mixed dimensions: most have {usual}, {odd}. {remedy}"]
    if usual > MOST_DIMENSIONS:
        return usual, [
            f"The features have {usual:,} dimensions, over {MOST_DIMENSIONS:,}. {remedy}"
        ]
    return usual, []
