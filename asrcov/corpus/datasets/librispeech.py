"""LibriSpeech (Panayotov, Chen, Povey and Khudanpur, 2015), and two smaller tasks made from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal

from asrcov.base import InputError, Share, listing, read_lines
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.source import Corpus, Source, Utterance, Utterances, installed
from asrcov.corpus.splits import by_group, share

PARTS = (
    *("train-clean-100", "train-clean-360", "train-other-500"),
    *("dev-clean", "dev-other", "test-clean", "test-other"),
)
OfficialLm = Literal["3-gram.pruned.1e-7", "3-gram", "4-gram"]
NOVEL_FOLDERS = ("19C", "AAW", "ArTs", "ChiLit", "DNov")

_READ_ALOUD = ("NorthS.txt", "OCS.txt", "alice.txt", "mary.txt")  # They would leak test text.


@dataclass(frozen=True, kw_only=True)
class LibriSpeech(Source):
    """Any official parts, with the official lexicon and one of the official language models."""

    train: str | Sequence[str] = "train-clean-100"
    dev: str | Sequence[str] = "dev-clean"
    test: str | Sequence[str] = "test-clean"
    official_lm: OfficialLm = "3-gram.pruned.1e-7"
    train_fraction: Share = 1.0
    """The share of each speaker's utterances to train on."""

    def __post_init__(self) -> None:
        super().__post_init__()
        sets = [_names(parts) for parts in (self.train, self.dev, self.test)]
        parts = [part for names in sets for part in names]
        if not all(sets) or any(part not in PARTS or parts.count(part) > 1 for part in parts):
            raise InputError(
                f"corpus.train, dev and test name {listing(map(str, parts))}. "
                f"Give each set its own parts from {listing(PARTS)}."
            )

    def splits(self) -> list[Corpus]:
        train, dev, test = (_read(_names(parts)) for parts in (self.train, self.dev, self.test))
        lexicon, lm = None, None
        if not self.lexicon:
            lexicon = installed("librispeech-lm/librispeech-lexicon.txt", "librispeech-lexicon")
        if not (self.lm or self.lm_text):
            lm = installed(f"librispeech-lm/{self.official_lm}.arpa.gz", self.official_lm)
        train = share(train, self.train_fraction)
        return [Corpus("librispeech", train, dev, test, 16000, lexicon=lexicon, lm=lm)]


@dataclass(frozen=True, kw_only=True)
class LibriSmall(Source):
    """Trains on dev-clean, and divides the speakers of test-clean into dev and test."""

    train_fraction: Share = 1.0
    """The share of each speaker's utterances to train on."""
    _NAME: ClassVar[str] = "libri_small"
    _TRAIN: ClassVar[tuple[str, ...]] = ("dev-clean",)

    def splits(self) -> list[Corpus]:
        train = share(_read(self._TRAIN, self._NAME), self.train_fraction)
        groups = by_group(_read(["test-clean"], self._NAME))
        speakers = [groups[name] for name in sorted(groups, key=int)]
        dev = tuple(u for said in speakers[::4] for u in said[::3])
        test = tuple(u for index, said in enumerate(speakers) if index % 4 for u in said[::2])
        lm_text = () if self.lm or self.lm_text else _novels(self._NAME)
        return [Corpus(self._NAME, train, dev, test, 16000, lm_text=lm_text)]


@dataclass(frozen=True, kw_only=True)
class LibriMedium(LibriSmall):
    """The same dev and test sets, with three times the training data."""

    _NAME: ClassVar[str] = "libri_medium"
    _TRAIN: ClassVar[tuple[str, ...]] = ("dev-clean", "train-clean-5", "test-other")

    def splits(self) -> list[Corpus]:
        return [replace(corpus, cmudict_for_training=True) for corpus in super().splits()]


def _names(parts: str | Sequence[str]) -> list[str]:
    return list(parts) if isinstance(parts, Sequence) and not isinstance(parts, str) else [parts]


def _read(parts: Iterable[str], download: str = "") -> Utterances:
    """Return utterances by id. As in Kaldi, each chapter of a reader counts as a speaker."""
    utterances = []
    for part in parts:
        folder = installed(f"LibriSpeech/{part}", download or part)
        if not (chapters := list(folder.glob("*/*/[0-9]*.trans.txt"))):
            raise InputError.at(folder, None, "it is empty. Remove it, and fetch it again.")
        for chapter in chapters:
            for _, line in read_lines(chapter):
                name, *words = line.split()
                audio = AudioFile(chapter.with_name(f"{name}.flac"))
                speaker, reader = name.rpartition("-")[0], name.partition("-")[0]
                utterances.append(Utterance(name, speaker, tuple(words), audio, reader))
    return tuple(sorted(utterances, key=lambda utterance: utterance.id))


def _novels(download: str) -> tuple[Path, ...]:
    folders = [installed(f"clic/{name}", download) for name in NOVEL_FOLDERS]
    books = (book for folder in folders for book in sorted(folder.glob("*.txt")))
    return tuple(book for book in books if book.name not in _READ_ALOUD)
