"""What both toolkits are given: three sets, a lexicon and a language model. None of it is timed."""

import gzip
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice
from pathlib import Path

from asrcov import Corpus, Utterance, choice
from asrcov.base.archive import write_atomically
from asrcov.language import KneserNey, read_lexicon, read_sentences, write_arpa
from asrcov.recognizer import Vocabulary

_QUICK_SETS = {"train": (12, 25.0), "dev": (3, 8.0), "test": (4, 8.0)}  # Speakers, seconds of each.
_QUICK_SENTENCES = 1000


@dataclass(frozen=True)
class Task:
    corpus: Corpus
    folder: Path
    quick: bool

    @classmethod
    def prepare(cls, name: str, work: Path, quick: bool) -> "Task":
        """List a built-in corpus or a little of it, and export its language unless that is done."""
        corpus = choice("corpus", name).folds()[0]
        if quick:
            sets = {key: _few(getattr(corpus, key), *size) for key, size in _QUICK_SETS.items()}
            corpus = replace(corpus, **sets, held_out_dev=False)
        task = cls(corpus, work / (f"{name}-quick" if quick else name), quick)
        if not task.lexicon.exists():
            task._export_language()
        return task

    @property
    def sets(self) -> dict[str, tuple[Utterance, ...]]:
        return {"train": self.corpus.train, "dev": self.corpus.dev, "test": self.corpus.test}

    @property
    def lexicon(self) -> Path:
        return self.folder / "lexicon.txt"

    @property
    def lm(self) -> Path:
        return self.folder / "lm.arpa.gz"

    def _export_language(self) -> None:
        """Write the corpus's own files, or else those that `asrcov run` makes from its text."""
        corpus = self.corpus
        self.folder.mkdir(parents=True, exist_ok=True)
        if corpus.lexicon and corpus.lm:
            lexicon = read_lexicon(corpus.lexicon)
            write_atomically(self.lm, [gzip.compress(corpus.lm.read_bytes())])
        else:
            text = list(
                islice(read_sentences(corpus.lm_text), _QUICK_SENTENCES if self.quick else None)
            )
            said = [utterance.words for utterance in corpus.train]
            vocabulary = Vocabulary.of(said, None, whole_words=False)
            lexicon = vocabulary.lexicon(vocabulary.spell(set(chain(*said, *text))))
            write_arpa(KneserNey().estimate(text, lexicon.words), self.lm)
        write_lines(self.lexicon, (" ".join((w, *phones)) for w, phones, _ in lexicon.entries()))


def openings(utterances: Iterable[Utterance], seconds: float) -> list[Utterance]:
    """Return each speaker's first utterances, as many as it takes to fill the seconds."""
    chosen = []
    ordered = sorted(utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    for _, spoken in groupby(ordered, lambda utterance: utterance.speaker):
        total = 0.0
        for utterance in spoken:
            if total < seconds:
                chosen.append(utterance)
                total += utterance.audio.seconds
    return chosen


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, ["".join(f"{line}\n" for line in lines).encode()])


def _few(utterances: tuple[Utterance, ...], count: int, seconds: float) -> tuple[Utterance, ...]:
    speakers = sorted({utterance.speaker for utterance in utterances})
    kept = {speakers[index * len(speakers) // count] for index in range(count)}
    return tuple(openings((u for u in utterances if u.speaker in kept), seconds))
