"""A simulated in-car benchmark with about 40 training speakers, from AudioMNIST_AZ."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from asrcov.base.errors import InputError
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.datasets.own_cars import DigitsInOwnCars
from asrcov.corpus.simulation.trimming import Trimmed
from asrcov.corpus.source import Utterance, Utterances, installed

WORDS = "SIFIR BIR IKI UCH DORD BESH ALTI YEDDI SEKKIZ DOQQUZ"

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
    word = WORDS.split()[int(name[1])]
    return Utterance(file.stem, name[2], (word,), Trimmed(AudioFile(file), word in _WITH_GEMINATES))
