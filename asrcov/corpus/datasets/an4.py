"""AN4: spelled names, addresses and numbers, recorded at Carnegie Mellon University."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from annotated_types import Ge, Le

from asrcov.base import InputError, read_lines
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.source import Corpus, Source, Utterance, Utterances, installed
from asrcov.corpus.splits import hold_out, speaker_folds

_TRAINING_SPEAKERS = 74
_DEV_SPEAKERS = 12


@dataclass(frozen=True, kw_only=True)
class An4(Source):
    """The official sets, with twelve training speakers held out as dev."""

    cross_validation: Literal[0] | Annotated[int, Ge(2), Le(_TRAINING_SPEAKERS)] = 0
    """A number of folds of training speakers to test on, in place of the official test set."""

    def splits(self) -> list[Corpus]:
        etc = installed("an4/etc", "an4")
        training = _read(etc, "train")
        folds = self.cross_validation
        pairs = speaker_folds(training, folds) if folds else [(training, _read(etc, "test"))]
        return [
            Corpus(
                "an4",
                *hold_out(rest, _DEV_SPEAKERS),
                test,
                sample_rate=16000,
                held_out_dev=True,
                lexicon=etc / "an4.dic",
                lm=etc / "an4.lm",
            )
            for rest, test in pairs
        ]


def _read(etc: Path, part: str) -> Utterances:
    """Read one set, whose transcripts are lines of `<s> WORDS </s> (id)`."""
    transcripts = {}
    for _, line in read_lines(etc / f"an4_{part}.transcription"):
        *words, name = line.split()
        transcripts[name.strip("()")] = tuple(w for w in words if w not in ("<s>", "</s>"))
    utterances, listed = [], etc / f"an4_{part}.fileids"
    for number, line in read_lines(listed):
        stem = etc.parent / "wav" / line.strip()
        if stem.name not in transcripts:
            raise InputError.at(listed, number, "this has no transcript. Fetch the corpus again.")
        flac = stem.with_suffix(".flac")
        audio = AudioFile(flac if flac.exists() else stem.with_suffix(".wav"))
        utterances.append(Utterance(stem.name, stem.parent.name, transcripts[stem.name], audio))
    return tuple(utterances)
