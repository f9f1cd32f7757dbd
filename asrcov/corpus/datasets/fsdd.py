"""The Free Spoken Digit Dataset: fifty takes of each digit by each of six speakers."""

import re
from collections.abc import Container
from dataclasses import dataclass
from typing import Literal

from asrcov.base import InputError
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.source import Corpus, Source, Utterance, Utterances, installed
from asrcov.corpus.splits import by_group, separate

DIGITS = ("ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")

_TEST_TAKES, _DEV_TAKES, _TRAIN_TAKES = range(5), range(5, 10), range(10, 50)


@dataclass(frozen=True, kw_only=True)
class Fsdd(Source):
    """Isolated digits. Takes 5 to 9 of the training speakers are held out as dev."""

    split: Literal["official", "speakers"] = "official"
    """`official` tests on takes 0 to 4; `speakers` leaves out one speaker at a time."""

    def splits(self) -> list[Corpus]:
        everything = read_fsdd()
        if self.split == "official":
            pairs = [
                (takes(everything, [*_DEV_TAKES, *_TRAIN_TAKES]), takes(everything, _TEST_TAKES))
            ]
        else:
            pairs = [separate(everything, [speaker]) for speaker in by_group(everything)]
        return [
            Corpus(
                "fsdd",
                takes(rest, [*_TEST_TAKES, *_TRAIN_TAKES]),
                takes(rest, _DEV_TAKES),
                test,
                sample_rate=8000,
                held_out_dev=True,
                grammar="isolated",
            )
            for rest, test in pairs
        ]


def read_fsdd() -> Utterances:
    """Return every recording. An id is `digit_speaker_take`."""
    folder = installed("fsdd/recordings", "fsdd")
    utterances = tuple(
        Utterance(path.stem, name[2], (DIGITS[int(name[1])],), AudioFile(path))
        for path in sorted(folder.iterdir(), key=str)
        if (name := re.fullmatch(r"(\d)_(\w+)_\d+\.(wav|flac)", path.name))
    )
    if not utterances:
        raise InputError.at(folder, None, "there are no recordings. Run `asrcov fetch fsdd`.")
    return utterances


def takes(recordings: Utterances, numbers: Container[int]) -> Utterances:
    """Return the recordings of some takes."""
    return tuple(u for u in recordings if int(u.id.rpartition("_")[2]) in numbers)
