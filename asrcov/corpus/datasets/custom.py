"""A user's own recordings and transcripts, in any layout that `read_utterances` knows."""

import logging
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Literal

from annotated_types import Ge

from asrcov.base import InputError, Natural, Share, errors
from asrcov.corpus.audio.matrices import FeatureMatrix, finite, out_of_scale
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.readers.layouts import survey
from asrcov.corpus.readers.listing import refuse
from asrcov.corpus.source import Corpus, Source, Utterances, existing
from asrcov.corpus.splits import divide, share, speaker_folds

MAX_TRAINING_SECONDS = 300.0
"""The longest utterance to train on: alignment's memory grows with the square of the length."""


@dataclass(frozen=True, kw_only=True)
class Custom(Source):
    """Paths of folders or manifests. A set that is not given is held out of the training data."""

    train: str | None = None
    dev: str | None = None
    test: str | None = None
    channel: Natural | None = None
    """The channel to read, counted from 0. With None, the channels are mixed."""
    tiers: str | Sequence[str] = ()
    """The tier of TextGrids to read, or a list of them. By default, they are detected."""
    skip_bad: bool = False
    """Whether to list and leave out what cannot be read or paired, and not to stop at it."""
    cross_validation: Literal[0] | Annotated[int, Ge(2)] = 0
    """A number of folds of the training speakers to test on, in place of a test set."""
    train_fraction: Share = 1.0
    """The share of each speaker's utterances to train on. Below 1, dev is never trained on."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.train:
            raise InputError("corpus=custom needs data. Set corpus.train to a folder or manifest.")
        if self.cross_validation and self.test:
            raise InputError(
                "corpus.cross_validation and corpus.test both give the test. Drop one."
            )

    @property
    def paths(self) -> dict[str, str]:
        """The sets that are given, by name."""
        paths = {"train": self.train, "dev": self.dev, "test": self.test}
        return {name: str(path) for name, path in paths.items() if path}

    def listed(self) -> tuple[dict[str, Utterances], list[str]]:
        """Return the sets, with the training data's official ones, and the layouts' problems."""
        sets, problems = dict[str, Utterances](), list[str]()
        given = self.tiers if isinstance(self.tiers, list | tuple) else [self.tiers]
        tiers = [str(name) for name in given]  # Hydra reads a name like 1 as a number.
        for name, path in self.paths.items():
            found = survey(path, self.channel, True, getattr(self, "frame_rate", None), tiers)
            official, problems = found.divided(), problems + found.problems
            if name not in official:
                official = {name: found.utterances}
            for own in official if name == "train" else [name]:
                sets[own] = official[own]
        return sets, problems

    def of_features(self, frame_rate: float | None) -> "Custom":
        keys: dict[str, Any] = asdict(self) | {"frame_rate": frame_rate}
        return CustomFeatures(**keys) if frame_rate else self

    def splits(self) -> list[Corpus]:
        for name, path in self.paths.items():
            existing(path, f"corpus.{name}")
        sets, problems = self.listed()
        measures = {
            name: measure(own, name == "train", self.skip_bad) for name, own in sets.items()
        }
        problems += [problem for found in measures.values() for problem in found.problems]
        sets = {name: found.readable for name, found in measures.items()}
        sets = settled(sets, problems, self.skip_bad, "corpus.skip_bad=true")
        for name in sets.keys() - {"train"}:
            _warn_of_overlap(sets["train"], sets[name], name)
        if self.cross_validation:
            pairs = speaker_folds(sets["train"], self.cross_validation)
        else:
            pairs = [
                (sets["train"], sets["test"]) if "test" in sets else divide(sets["train"], "test")
            ]
        rate, folds = working_rate(measures["train"].rates), []
        for rest, test in pairs:
            train, dev = (rest, sets["dev"]) if "dev" in sets else divide(rest, "dev")
            held_out = "dev" not in sets and self.train_fraction == 1
            train = train if self.train_fraction == 1 else share(train, self.train_fraction)
            folds.append(Corpus("custom", train, dev, test, rate, held_out))
        return folds


@dataclass(frozen=True, kw_only=True)
class CustomFeatures(Custom):
    frame_rate: float


@dataclass(frozen=True)
class Measures:
    """What the audio of some utterances turned out to be."""

    seconds: float
    rates: list[int]
    """Of each utterance that comes straight from a file."""
    problems: list[str]
    readable: Utterances


def settled(
    sets: dict[str, Utterances], problems: list[str], skip: bool, option: str
) -> dict[str, Utterances]:
    """Refuse sets that have problems or, with `skip`, list those and keep what has words."""
    usable = {name: tuple(u for u in own if u.words) for name, own in sets.items()}
    if not (skip and all(usable.values())):
        refuse(problems, f" To leave such files out, give {option}." * all(usable.values()))
    for problem in problems:
        logging.getLogger(__name__).warning("Left out: %s", problem)
    return usable if problems else sets


def measure(utterances: Utterances, training: bool, whole: bool, tail: float = 0.0) -> Measures:
    """Read each utterance's header, and decode the `whole` or its `tail`, in seconds."""
    total, rates, problems, too_long, readable = 0.0, [], [], [], []
    tail = math.inf if whole else tail
    for utterance in utterances:
        try:
            seconds = (audio := utterance.audio).seconds
            if isinstance(audio, FeatureMatrix):
                if tail:
                    finite(audio.values, audio.name, strict=True)
            elif isinstance(audio, AudioFile):
                rate = audio.sample_rate
                ending = replace(audio, start=audio.start + max(seconds - tail, 0.0))
                for _ in ending.blocks(rate, 60.0) if tail else ():
                    pass
                rates.append(rate)
        except InputError as error:
            problems.append(str(error))
            continue
        total += seconds
        if training and seconds > MAX_TRAINING_SECONDS:
            too_long.append(utterance.id)
        else:
            readable.append(utterance)
    if tail:
        problems += out_of_scale(u.audio for u in readable if isinstance(u.audio, FeatureMatrix))
    if too_long:
        problems.append(
            f"{errors.listing(too_long)}: too long to train on, at over "
            f"{MAX_TRAINING_SECONDS:.0f} s. Cut them into segments, each with its transcript."
        )
    return Measures(total, rates, list(dict.fromkeys(problems)), tuple(readable))


def working_rate(rates: Iterable[int]) -> int:
    """Return the sample rate that a corpus of recordings at these rates is modelled at."""
    return 16000 if statistics.median_low([*rates] or [16000]) >= 16000 else 8000


def _warn_of_overlap(train: Utterances, other: Utterances, name: str) -> None:
    trained = {utterance.audio for utterance in train}
    if shared := [utterance.id for utterance in other if utterance.audio in trained]:
        message = "%s has audio that is also in train, so its score is optimistic: %s."
        logging.getLogger(__name__).warning(message, name, errors.listing(shared))
