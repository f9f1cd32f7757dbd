"""The demo corpus: connected digits from synthetic voices, shipped with the package."""

from dataclasses import dataclass
from importlib import resources
from itertools import chain
from pathlib import Path
from typing import Literal

from asrcov.base import Share, read_lines
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.source import Corpus, Source, Utterance, Utterances
from asrcov.corpus.splits import by_group, share

_PARTS = slice(0, 6), slice(6, 8), slice(8, 12)
"""Which of a voice's twelve utterances are for training, dev and the test."""


@dataclass(frozen=True, kw_only=True)
class Demo(Source):
    """Synthetic speech with synthetic noise."""

    fraction: Share = 1.0
    """The share of each voice's utterances to use, in every set."""
    split: Literal["speakers", "utterances"] = "speakers"
    """With "speakers", no voice is in two sets. With "utterances", every voice is in all three."""

    def splits(self) -> list[Corpus]:
        folder = Path(str(resources.files("asrcov.data") / "demo"))
        sets = [_read(folder / f"{name}.tsv") for name in ("train", "dev", "test")]
        if self.split == "utterances":
            voices = by_group(chain(*sets)).values()
            sets = [tuple(u for voice in voices for u in voice[part]) for part in _PARTS]
        train, dev, test = (share(utterances, self.fraction) for utterances in sets)
        return [Corpus("demo", train, dev, test, sample_rate=8000, grammar="loop")]


def _read(table: Path) -> Utterances:
    _, *rows = (line.split("\t") for _, line in read_lines(table))
    return tuple(
        Utterance(
            name,
            speaker,
            tuple(text.split()),
            AudioFile(table.parent / audio, float(start), float(end)),
        )
        for name, speaker, audio, start, end, text in rows
    )
