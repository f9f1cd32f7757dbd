"""Utterances, corpora, and the base of each corpus's settings."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from pathlib import Path

from asrcov.base import Checked, InputError, NotFoundError
from asrcov.base.folders import data_folder
from asrcov.corpus.audio.samples import Audio, AudioFile


@dataclass(frozen=True)
class Origin:
    """The recording that an utterance is cut from, named as NIST's STM and CTM files name it."""

    recording: str
    channel: str
    audio: AudioFile
    """All of the recording. A pipe may have cut it from a longer file."""


@dataclass(frozen=True)
class Utterance:
    """A stretch of audio and what is said in it."""

    id: str
    speaker: str
    """The unit of normalisation and adaptation."""
    words: tuple[str, ...]
    audio: Audio
    group: str = ""
    """The unit that the bootstrap resamples, where it is not the speaker."""
    origin: Origin | None = field(default=None, compare=False, repr=False, kw_only=True)
    """Set by the readers of users' layouts."""


Utterances = tuple[Utterance, ...]


@dataclass(frozen=True)
class Corpus:
    """Three sets of utterances, and the language resources that go with them."""

    name: str
    train: Utterances
    dev: Utterances
    test: Utterances
    sample_rate: int
    held_out_dev: bool = False
    """Whether dev was taken from the training data, so that a final model may train on both."""
    lexicon: Path | None = None
    lm: Path | None = None
    lm_text: tuple[Path, ...] = ()
    grammar: str = "ngram"
    """`ngram` (`lm`, else from `lm_text`, else from the transcripts), `loop` or `isolated`."""
    cmudict_for_training: bool = False
    """Whether training words that `lexicon` lacks are taken from CMUdict, for training only."""


@dataclass(frozen=True, kw_only=True)
class Source(Checked, ABC, group="corpus"):
    """The settings of a corpus. A subclass says how to list and split it."""

    lexicon: str | None = None
    """A lexicon to use in place of the corpus's own."""
    lm: str | None = None
    """An ARPA model to use in place of the corpus's own."""
    lm_text: str | None = None
    """A text file, or a folder of `.txt` files, to estimate the language model from."""

    @abstractmethod
    def splits(self) -> list[Corpus]:
        """Return the folds with the corpus's own lexicon and language model."""

    def of_features(self, frame_rate: float | None) -> "Source":
        """Return the same sets with features in place of audio, if given a rate and able to."""
        return self

    def folds(self) -> list[Corpus]:
        """Return one corpus, or one per cross-validation fold, whose test sets are disjoint."""
        if self.lm and self.lm_text:
            raise InputError("corpus.lm and corpus.lm_text both give the language model. Drop one.")
        lexicon = existing(self.lexicon, "corpus.lexicon") if self.lexicon else None
        lm = existing(self.lm, "corpus.lm") if self.lm else None
        lm_text = _text_files(existing(self.lm_text, "corpus.lm_text")) if self.lm_text else ()
        folds = [replace(fold, lexicon=lexicon or fold.lexicon) for fold in self.splits()]
        if lm or lm_text:
            return [replace(fold, lm=lm, lm_text=lm_text, grammar="ngram") for fold in folds]
        return folds


def installed(relative: str, download: str) -> Path:
    """Return a path in the data folder, or say which download provides it."""
    path = data_folder() / relative
    if not path.exists():
        remedy = f"Run `asrcov fetch {download}`, or set ASRCOV_DATA to the folder that holds it."
        raise NotFoundError.at(path, None, f"not found. {remedy}")
    return path


def existing(name: str, key: str) -> Path:
    """Return the path that a setting gives, or refuse it."""
    path = Path(str(name)).expanduser().absolute()
    if not path.exists():
        raise NotFoundError.at(path, None, f"not found. Check {key}.")
    return path


def _text_files(path: Path) -> tuple[Path, ...]:
    files = tuple(sorted(path.rglob("*.txt"))) if path.is_dir() else (path,)
    if not files:
        raise InputError.at(path, None, "the folder has no .txt files. Check corpus.lm_text.")
    return files
