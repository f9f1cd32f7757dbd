"""What another tool would hear of a file, once it has cut, mixed and resampled it."""

from dataclasses import dataclass, replace
from pathlib import Path

from asrcov.base.errors import InputError
from asrcov.corpus.audio.containers import SAMPLE_RATES, Header, read_header
from asrcov.corpus.audio.samples import OVERSHOOT_SECONDS, AudioFile, Downsampled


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
