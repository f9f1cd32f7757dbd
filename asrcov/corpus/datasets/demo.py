"""The demo corpus: connected digits from synthetic voices, shipped with the package."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from asrcov.base.text import read_lines
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.source import Corpus, Source, Utterance, Utterances
from asrcov.corpus.splits import check_fraction, share


@dataclass(frozen=True, kw_only=True)
class Demo(Source):
    """Synthetic speech with synthetic noise. No voice is in two sets."""

    fraction: float = 1.0
    """The share of each voice's utterances to use, in every set."""

    def __post_init__(self) -> None:
        check_fraction("fraction", self.fraction)

    def splits(self) -> list[Corpus]:
        folder = Path(str(resources.files("asrcov.data") / "demo"))
        train, dev, test = (
            share(_read(folder / f"{name}.tsv"), self.fraction) for name in ("train", "dev", "test")
        )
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
