"""What the in-car benchmarks with unseen speakers share: each speaker has a simulated car."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from asrcov.base.checks import require_count, require_number
from asrcov.base.errors import InputError, counted
from asrcov.corpus.datasets.car_digits import Driven, join
from asrcov.corpus.simulation.acoustics import generator
from asrcov.corpus.simulation.cabin import RATE
from asrcov.corpus.simulation.fleet import InOwnCar
from asrcov.corpus.source import Corpus, Utterance, Utterances, installed
from asrcov.corpus.splits import by_group

_USES_OF_A_RECORDING = {"train": 2, "dev": 2, "test": 1}
_LENGTHS = ((1, 1), (4, 6), (7, 11), (14, 16))  # A digit, a PIN, a telephone or a card number.


@dataclass(frozen=True, kw_only=True)
class OwnCars(Driven):
    """Speech in simulated cars, one for each speaker."""

    low_snr: float = 10.0
    high_snr: float = 1.0

    def _in_own_cars(self, utterances: Utterances, part: str) -> Utterances:
        return tuple(
            replace(driven, audio=InOwnCar(**vars(driven.audio), car=u.speaker), group=u.speaker)
            for u, driven in zip(utterances, self._in_car(utterances, part), strict=True)
        )


@dataclass(frozen=True, kw_only=True)
class DigitsInOwnCars(OwnCars):
    """Isolated digits, joined into strings. Every speaker is tested in one of the folds."""

    fold: int | None = None
    """The number of a fold, from 1, to run it alone."""
    digits: int | None = None
    """The length of the dev and test strings. By default, 1 to 16, as in training."""
    train_speakers: int | None = None
    """Train on only so many of a fold's training speakers."""
    language: ClassVar[str]
    fold_count: ClassVar[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        limits = {"fold": self.fold_count, "digits": 100, "train_speakers": math.inf}
        for key, most in limits.items():
            if (value := getattr(self, key)) is not None:
                require_count(f"corpus.{key}", value, 1)
                require_number(f"corpus.{key}", value, most=most)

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
