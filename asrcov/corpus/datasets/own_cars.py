"""In-car benchmarks with unseen speakers, each of whom has a simulated car."""

import functools
import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Le

from asrcov.base import Count, Floats, InputError, counted, require
from asrcov.corpus.audio.fingerprints import fingerprint_of
from asrcov.corpus.audio.samples import AudioFile, resample
from asrcov.corpus.datasets.an4 import An4
from asrcov.corpus.datasets.car_digits import Decibels, Driven, join, repeated
from asrcov.corpus.datasets.fsdd import DIGITS
from asrcov.corpus.simulation.acoustics import generator
from asrcov.corpus.simulation.cabin import RATE, InOwnCar
from asrcov.corpus.source import Corpus, Utterance, Utterances, installed
from asrcov.corpus.splits import by_group

# What the in-car benchmarks with unseen speakers share: each speaker has a simulated car.

_USES_OF_A_RECORDING = {"train": 2, "dev": 2, "test": 1}
_LENGTHS = ((1, 1), (4, 6), (7, 11), (14, 16))  # A digit, a PIN, a telephone or a card number.


@dataclass(frozen=True, kw_only=True)
class OwnCars(Driven):
    """Speech in simulated cars, one for each speaker."""

    low_snr: Decibels = 10.0
    high_snr: Decibels = 1.0

    def _in_own_cars(self, utterances: Utterances, part: str) -> Utterances:
        return tuple(
            replace(driven, audio=InOwnCar(**vars(driven.audio), car=u.speaker), group=u.speaker)
            for u, driven in zip(utterances, self._in_car(utterances, part), strict=True)
        )


@dataclass(frozen=True, kw_only=True)
class DigitsInOwnCars(OwnCars):
    """Isolated digits, joined into strings. Every speaker is tested in one of the folds."""

    fold: Count | None = None
    """The number of a fold, from 1, to run it alone."""
    digits: Annotated[Count, Le(100)] | None = None
    """The length of the dev and test strings. By default, 1 to 16, as in training."""
    train_speakers: Count | None = None
    """Train on only so many of a fold's training speakers."""
    language: ClassVar[str]
    fold_count: ClassVar[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fold:
            require("corpus.fold", self.fold, Annotated[Count, Le(self.fold_count)])

    @abstractmethod
    def recordings(self) -> Utterances:
        """Return every digit, without its silence."""

    def splits(self) -> list[Corpus]:
        speakers, count, folds = self._speakers(), self.fold_count, []
        for fold in [self.fold - 1] if self.fold else range(count):
            test, shared, *kept = (speakers[(fold + n) % count :: count] for n in range(count))
            training = [own for group in (*kept, shared[1::2]) for own in group]
            if (self.train_speakers or 0) > len(training):
                problem = f"fold {fold + 1} has {counted(len(training), 'training speaker')}."
                raise InputError(f"corpus.train_speakers is too high: {problem} Give no more.")
            parts = {"train": training[: self.train_speakers], "dev": shared[::2], "test": test}
            train, dev, tested = (self._driven(own, part) for part, own in parts.items())
            name = f"car_digits_{self.language}"
            folds.append(Corpus(name, train, dev, tested, RATE, grammar="loop"))
        return folds

    def _speakers(self) -> list[list[Utterance]]:
        speakers, download = list(by_group(self.recordings()).values()), f"{self.language}-digits"
        if len(speakers) < 2 * self.fold_count:
            problem = f"there are recordings of only {counted(len(speakers), 'speaker')}."
            remedy = f"Delete the folder, and run `asrcov fetch {download}`."
            raise InputError.at(installed(download, download), None, f"{problem} {remedy}")
        return speakers

    def _driven(self, speakers: Sequence[Sequence[Utterance]], part: str) -> Utterances:
        strings = tuple(string for own in speakers for string in self._strings(own, part))
        return self._in_own_cars(strings, part)

    def _strings(self, recordings: Sequence[Utterance], part: str) -> Iterator[Utterance]:
        """Shuffle one speaker's recordings and cut them into strings, once for each use."""
        speaker, digits = recordings[0].speaker, None if part == "train" else self.digits
        random = generator(f"{self.language} strings", part, speaker)
        for use in range(_USES_OF_A_RECORDING[part]):
            left = [recordings[index] for index in random.permutation(len(recordings))]
            while left:
                least, most = _LENGTHS[random.integers(len(_LENGTHS))]
                length = digits or random.integers(least, most + 1)
                name = f"{part}-{speaker}-{use}-{len(recordings) - len(left):02}"
                string, left = left[:length], left[length:]
                words = tuple(word for digit in string for word in digit.words)
                yield Utterance(name, speaker, words, join(string, random))


# A simulated in-car benchmark with unseen speakers and cars, from Arabic Speech Commands.

ARABIC = "SIFR WAHID ITHNAN THALATHA ARBAA KHAMSA SITTA SABAA THAMANIYA TISAA"


@dataclass(frozen=True, kw_only=True)
class CarDigitsArabic(DigitsInOwnCars):
    """Connected Arabic digits from 30 speakers, each in a simulated car of their own."""

    language: ClassVar[str] = "arabic"
    fold_count: ClassVar[int] = 3

    def recordings(self) -> Utterances:
        """A folder holds one digit, and a file's name starts with its speaker."""
        folders = (installed(f"arabic-digits/{digit.lower()}", "arabic-digits") for digit in DIGITS)
        return tuple(
            Utterance(
                f"{word}-{file.stem}", f"{int(name[1]):02}", (word,), Trimmed(AudioFile(file))
            )
            for folder, word in zip(folders, ARABIC.split(), strict=True)
            for file in sorted(folder.iterdir())
            if (name := re.fullmatch(r"(\d+)_NO_\d+\.(wav|flac)", file.name))
        )


# A simulated in-car benchmark with about 40 training speakers, from AudioMNIST_AZ.

AZERBAIJANI = "SIFIR BIR IKI UCH DORD BESH ALTI YEDDI SEKKIZ DOQQUZ"

_WITH_GEMINATES = ("YEDDI", "SEKKIZ", "DOQQUZ")


@dataclass(frozen=True, kw_only=True)
class CarDigitsAzerbaijani(DigitsInOwnCars):
    """Connected Azerbaijani digits from 59 speakers, each in a simulated car of their own."""

    language: ClassVar[str] = "azerbaijani"
    fold_count: ClassVar[int] = 5

    def recordings(self) -> Utterances:
        files = sorted(installed("azerbaijani-digits", "azerbaijani-digits").glob("*/[!.]*"))
        return tuple(_digit(file) for file in files if file.suffix in (".wav", ".flac"))


def _digit(file: Path) -> Utterance:
    if not (name := re.fullmatch(r"(\d)_(\d+)_\d+", file.stem)):
        raise InputError.at(file, None, "the name is not DIGIT_SPEAKER_TAKE. Remove the file.")
    word = AZERBAIJANI.split()[int(name[1])]
    return Utterance(file.stem, name[2], (word,), Trimmed(AudioFile(file), word in _WITH_GEMINATES))


# A simulated in-car benchmark with a larger vocabulary than the digits, from AN4.


@dataclass(frozen=True, kw_only=True)
class CarAn4(OwnCars):
    """AN4's three sets, with each speaker in a simulated car of their own."""

    def splits(self) -> list[Corpus]:
        clean = repeated(An4().folds()[0])
        train, dev, test = (
            self._in_own_cars(getattr(clean, part), part) for part in ("train", "dev", "test")
        )
        return [Corpus("car_an4", train, dev, test, RATE, lexicon=clean.lexicon, grammar="loop")]


# Cutting the silence from a recording of one word, so that words can be joined into strings.

_STEP = RATE // 100
_LONGEST_CLOSURE, _LONGEST_GEMINATE, _MARGIN = 20, 30, 3  # In steps.


@dataclass(frozen=True)
class Trimmed:
    """The one word in a recording, at 8 kHz."""

    recording: AudioFile
    geminates: bool = False
    """Whether the word has a double stop, whose closure is longer."""

    @property
    def seconds(self) -> float:
        return len(_word(self)) / RATE

    def read(self, sample_rate: int) -> Floats:
        return resample(_word(self).copy(), RATE, sample_rate)

    def fingerprint(self) -> str:
        kind = "trimmed geminate" if self.geminates else "trimmed"
        return fingerprint_of(kind, self.recording.fingerprint())


@functools.cache
def _word(trimmed: Trimmed) -> Floats:
    """Return the run of sound around the loudest moment, bridging the closures of stops.

    Sound is what lies 8 dB over the background, though always within 20 to 35 dB of the peak.
    """
    samples = trimmed.recording.read(RATE)
    if len(samples) < _STEP:
        return samples
    steps = samples[: len(samples) // _STEP * _STEP].reshape(-1, _STEP)
    decibels = 10 * np.log10(steps.var(axis=1) + 1e-12)
    decibels -= decibels.max()
    sound = np.flatnonzero(decibels >= np.clip(np.percentile(decibels, 10) + 8, -35, -20))
    closure = _LONGEST_GEMINATE if trimmed.geminates else _LONGEST_CLOSURE
    runs = np.split(sound, np.flatnonzero(np.diff(sound) > closure) + 1)
    run = max(runs, key=lambda run: decibels[run].max())
    return samples[max(run[0] - _MARGIN, 0) * _STEP : (run[-1] + 1 + _MARGIN) * _STEP].copy()
