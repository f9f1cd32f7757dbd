"""A simulated in-car benchmark with unseen speakers and cars, from Arabic Speech Commands."""

import re
from dataclasses import dataclass
from typing import ClassVar

from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.datasets.fsdd import DIGITS
from asrcov.corpus.datasets.own_cars import DigitsInOwnCars
from asrcov.corpus.simulation.trimming import Trimmed
from asrcov.corpus.source import Utterance, Utterances, installed

WORDS = "SIFR WAHID ITHNAN THALATHA ARBAA KHAMSA SITTA SABAA THAMANIYA TISAA"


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
            for folder, word in zip(folders, WORDS.split(), strict=True)
            for file in sorted(folder.iterdir())
            if (name := re.fullmatch(r"(\d+)_NO_\d+\.(wav|flac)", file.name))
        )
