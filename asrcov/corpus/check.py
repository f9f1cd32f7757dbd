"""A corpus's size and every problem with it, found before any training."""

import math
from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from pathlib import Path

from asrcov.base.errors import listing
from asrcov.corpus.datasets.custom import Custom, measure
from asrcov.corpus.readers.layouts import survey
from asrcov.corpus.source import Source, Utterances

_TAIL_SECONDS = 0.05  # Enough to show that a compressed file is cut short.


@dataclass(frozen=True)
class SetReport:
    """The size of one set."""

    utterances: int
    speakers: int
    hours: float
    words: int
    rates: dict[int, int]
    """The number of utterances at each sample rate."""
    unknown_words: dict[str, int]
    """The count of each word outside the vocabulary, commonest first."""

    def __str__(self) -> str:
        counts = f"{self.utterances:,} utterances, {self.speakers:,} speakers, {self.words:,} words"
        rates = "".join(f", {count:,} at {rate} Hz" for rate, count in self.rates.items())
        text = f"{self.hours:.2f} hours, {counts}{rates}"
        if unknown := sum(self.unknown_words.values()):
            words = listing(f"{word} ({count})" for word, count in self.unknown_words.items())
            text += f"\n  {unknown:,} unknown words ({unknown / self.words:.1%}): {words}"
        return text


@dataclass(frozen=True)
class CorpusReport:
    """What `check_corpus` found. As a string, it is ready to print."""

    sets: dict[str, SetReport]
    problems: tuple[str, ...]
    """One line each. A corpus with any cannot be trained on."""

    def __str__(self) -> str:
        sizes = [f"{name}: {report}" for name, report in self.sets.items()]
        return "\n".join([*sizes, f"Problems: {len(self.problems) or 'none'}", *self.problems])


def check_corpus(
    corpus: Source | Path | str,
    vocabulary: Container[str] | None = None,
    spell: Callable[[Sequence[str]], Sequence[str]] = tuple,
    decode: bool = False,
) -> CorpusReport:
    """Describe a corpus, or a path taken as a training set.

    `spell` puts a transcript into the vocabulary's letter case and punctuation. With `decode`,
    every sample is read, which finds damage in the middle of a file too.
    """
    sets, problems = _list(corpus if isinstance(corpus, Source) else Custom(train=str(corpus)))
    reports, tail = {}, math.inf if decode else _TAIL_SECONDS
    for name, utterances in sets.items():
        measures = measure(utterances, training=name == "train", tail=tail)
        problems += measures.problems
        words = Counter(word for utterance in utterances for word in spell(utterance.words))
        reports[name] = SetReport(
            utterances=len(utterances),
            speakers=len({utterance.group or utterance.speaker for utterance in utterances}),
            hours=measures.seconds / 3600,
            words=words.total(),
            rates=dict(sorted(Counter(measures.rates).items())),
            unknown_words={
                word: count
                for word, count in words.most_common()
                if vocabulary is not None and word not in vocabulary
            },
        )
    return CorpusReport(reports, tuple(problems))


def _list(source: Source) -> tuple[dict[str, Utterances], list[str]]:
    if not isinstance(source, Custom):
        fold = source.folds()[0]
        return {"train": fold.train, "dev": fold.dev, "test": fold.test}, []
    listings = {name: survey(path, source.channel) for name, path in source.paths.items()}
    problems = [problem for found in listings.values() for problem in found.problems]
    return {name: found.utterances for name, found in listings.items()}, problems
