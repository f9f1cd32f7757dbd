"""A simulated in-car benchmark with the design of Aurora 3, from open recordings."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from asrcov.base import Floats, require
from asrcov.corpus.audio.fingerprints import fingerprint_of
from asrcov.corpus.audio.samples import Audio
from asrcov.corpus.datasets.an4 import An4
from asrcov.corpus.datasets.fsdd import read_fsdd, takes
from asrcov.corpus.simulation.acoustics import gain, generator, scaled
from asrcov.corpus.simulation.cabin import RATE, InCar, noise_stretches
from asrcov.corpus.source import Corpus, Source, Utterance, Utterances
from asrcov.corpus.splits import by_group

Decibels = Annotated[float, Ge(-100), Le(100)]

_CLOSE = [("close", "quiet"), ("close", "low"), ("close", "high")]
_FAR = [("far", "quiet"), ("far", "low"), ("far", "high")]
_CONDITIONS = {  # The microphones and driving conditions of training, and of dev and test.
    "wm": (_CLOSE + _FAR, _CLOSE + _FAR),
    "mm": (_FAR[:2], _FAR[2:]),
    "hm": (_CLOSE, _FAR[1:]),
}
_TAKES = {"test": range(17), "dev": range(17, 24), "train": range(24, 50)}
_LEAST_WORDS = {"test": 3000, "dev": 1200, "train": 6000}
_CLUSTER_RECORDINGS = 10
_USES_OF_A_RECORDING = 3
_LONGEST_STRING = 7
_FADE_SAMPLES = 32


@dataclass(frozen=True, kw_only=True)
class Driven(Source):
    """Speech in a simulated car, in Aurora 3's conditions. Every utterance is its own speaker."""

    condition: Literal["wm", "mm", "hm"] = "wm"
    """How training matches test: `wm` (well matched), `mm` (medium) or `hm` (high mismatch)."""
    quiet_snr: Decibels = 20.0
    """The signal-to-noise ratio at the hands-free microphone, in dB; likewise the next two."""
    low_snr: Decibels = 12.0
    high_snr: Decibels = 2.0
    close_talk_gain: Decibels = 12.0
    """How many dB higher the ratio is at the close-talk microphone."""

    def _in_car(self, utterances: Utterances, part: str) -> Utterances:
        """Give the utterances the set's conditions in turn."""
        snrs = {"quiet": self.quiet_snr, "low": self.low_snr, "high": self.high_snr}
        conditions, noises = _CONDITIONS[self.condition][part != "train"], noise_stretches(part)
        driven = []
        for utterance, (microphone, driving) in zip(utterances, itertools.cycle(conditions)):
            name, far = f"{utterance.id}-{microphone}-{driving}", microphone == "far"
            snr = snrs[driving] + (0 if far else self.close_talk_gain)
            audio = InCar(utterance.audio, far, driving, snr, noises, f"{part} {name}")
            driven.append(replace(utterance, id=name, speaker=name, audio=audio))
        return tuple(driven)


@dataclass(frozen=True, kw_only=True)
class CarDigits(Driven):
    """Connected digits in simulated car noise, from the same speakers in every set."""

    source: str | Source = "fsdd"
    """`fsdd` for strings of its digits, `an4` for its utterances, or any corpus's settings."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.source, Source):
            require("corpus.source", self.source, Literal["fsdd", "an4"])

    def splits(self) -> list[Corpus]:
        return [
            replace(
                clean,
                name="car_digits",
                train=self._in_car(clean.train, "train"),
                dev=self._in_car(clean.dev, "dev"),
                test=self._in_car(clean.test, "test"),
                sample_rate=RATE,
                held_out_dev=False,  # Training on dev would undo the mismatch.
            )
            for clean in self._clean()
        ]

    def _clean(self) -> list[Corpus]:
        if isinstance(self.source, Source):
            return [repeated(fold) for fold in self.source.folds()]
        if self.source == "an4":
            return [repeated(replace(An4().folds()[0], lm=None, grammar="loop"))]
        digits = read_fsdd()
        train, dev, test = (
            tuple(_strings(takes(digits, _TAKES[part]), part)) for part in ("train", "dev", "test")
        )
        return [Corpus("digit strings", train, dev, test, RATE, grammar="loop")]


@dataclass(frozen=True)
class Joined:
    """Recordings one after another, each at its own level, among silences."""

    recordings: tuple[Audio, ...]
    levels: tuple[float, ...]
    pauses: tuple[float, ...]
    """In seconds; one more than the recordings."""

    @property
    def seconds(self) -> float:
        return sum(self.pauses) + sum(recording.seconds for recording in self.recordings)

    def read(self, sample_rate: int) -> Floats:
        first, *pauses = (np.zeros(round(pause * sample_rate), np.float32) for pause in self.pauses)
        pieces: list[Floats] = [first]
        for recording, level, pause in zip(self.recordings, self.levels, pauses, strict=True):
            samples = recording.read(sample_rate)
            rise = np.minimum(np.arange(len(samples), dtype=np.float32) / _FADE_SAMPLES, 1)
            pieces += [scaled((samples - samples.mean()) * rise * rise[::-1], level), pause]
        return np.concatenate(pieces)

    def fingerprint(self) -> str:
        content = [recording.fingerprint() for recording in self.recordings]
        return fingerprint_of("joined", content, self.levels, self.pauses)


def _strings(digits: Utterances, part: str) -> Iterator[Utterance]:
    """Yield strings of one speaker's digits. Only the strings of one cluster share recordings."""
    for speaker, recordings in by_group(digits).items():
        random = generator("strings", part, speaker)
        order = random.permutation(len(recordings))
        for number, first in enumerate(range(0, len(order), _CLUSTER_RECORDINGS)):
            cluster = [recordings[index] for index in order[first : first + _CLUSTER_RECORDINGS]]
            group = f"{part}-{speaker}-{number:02}"
            strings = [s for _ in range(_USES_OF_A_RECORDING) for s in _deal(cluster, random)]
            for index, string in enumerate(strings):
                words = tuple(word for digit in string for word in digit.words)
                yield Utterance(f"{group}-{index:02}", speaker, words, join(string, random), group)


def _deal(cluster: Sequence[Utterance], random: np.random.Generator) -> Iterator[list[Utterance]]:
    """Shuffle recordings and cut them into strings."""
    left = [cluster[index] for index in random.permutation(len(cluster))]
    while left:
        length = random.integers(1, _LONGEST_STRING + 1)
        yield left[:length]
        left = left[length:]


def join(string: Sequence[Utterance], random: np.random.Generator) -> Joined:
    """Run most digits on with a short gap, and pause after one in five."""
    gaps = random.uniform(0, 0.06, len(string) - 1)
    gaps += random.uniform(0.1, 0.35, len(gaps)) * (random.random(len(gaps)) < 0.2)
    before, after = random.uniform(0.25, 0.5, 2)
    return Joined(
        tuple(digit.audio for digit in string),
        tuple(round(0.05 * gain(decibels), 4) for decibels in random.uniform(-2, 2, len(string))),
        tuple(round(float(pause), 3) for pause in (before, *gaps, after)),
    )


def repeated(corpus: Corpus) -> Corpus:
    """Repeat the utterances of a small set, each time to be heard in other noise."""

    def repeat(utterances: Utterances, part: str) -> Utterances:
        words = sum(len(u.words) for u in utterances)
        copies = range(math.ceil(_LEAST_WORDS[part] / words) if words else 1)
        return tuple(replace(u, id=f"{u.id}-{n}", group=u.id) for u in utterances for n in copies)

    train, dev = repeat(corpus.train, "train"), repeat(corpus.dev, "dev")
    return replace(corpus, train=train, dev=dev, test=repeat(corpus.test, "test"))
