"""A corpus's size and every problem with it, found before any training."""

from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from asrcov.base import counted, listing
from asrcov.base.normalization import (
    in_unspaced_script,
    is_punctuation,
    is_tag,
    join_tags,
    normalize,
)
from asrcov.corpus.datasets.custom import Custom, measure
from asrcov.corpus.readers.streams import feature_width
from asrcov.corpus.source import Source, Utterances

_TAIL_SECONDS = 0.05  # Enough to show that a compressed file is cut short.
_EXAMPLES = 3
_UNSCORED = "silence or noise, trained but not scored"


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
    changes: dict[str, Counter[str]] = field(default_factory=dict)
    """For each kind of normalisation, the count of each change, such as `Hello, → hello`."""
    dimensions: int = 0
    """Of the features, if they are read in place of audio."""

    def __str__(self) -> str:
        sizes = {"utterance": self.utterances, "speaker": self.speakers, "word": self.words}
        counts = ", ".join(counted(size, noun) for noun, size in sizes.items())
        rates = "".join(f", {count:,} at {rate} Hz" for rate, count in self.rates.items())
        text = f"{self.hours:.2f} hours, {counts}{rates}"
        if self.dimensions:
            text += f", features of {counted(self.dimensions, 'dimension')}"
        for kind, changes in self.changes.items():
            examples = listing((change for change, _ in changes.most_common()), _EXAMPLES)
            text += f"\n  {kind}, {counted(changes.total(), 'time')}: {examples}"
        if unknown := sum(self.unknown_words.values()):
            words = listing(f"{word} ({count})" for word, count in self.unknown_words.items())
            text += f"\n  {counted(unknown, 'unknown word')} ({unknown / self.words:.1%}): {words}"
        return text


@dataclass(frozen=True)
class CorpusReport:
    """What `check_corpus` found. As a string, it is ready to print."""

    sets: dict[str, SetReport]
    problems: tuple[str, ...]
    """One line each. A corpus with any cannot be trained on."""

    def __str__(self) -> str:
        sizes = [f"{name}: {report}" for name, report in self.sets.items()]
        usable = self.problems and all(report.words for report in self.sets.values())
        hint = ["To leave such files out, give corpus.skip_bad=true or --skip-bad."] * bool(usable)
        return "\n".join(
            [*sizes, f"Problems: {len(self.problems) or 'none'}", *self.problems, *hint]
        )


def check_corpus(
    corpus: Source | Path | str,
    vocabulary: Container[str] | None = None,
    spell: Callable[[Sequence[str]], Sequence[str]] = tuple,
    decode: bool = False,
    is_speech: Callable[[str], bool] = lambda word: not is_tag(word),
) -> CorpusReport:
    """Describe a corpus, or a path taken as a training set.

    `spell` puts a transcript into the vocabulary's letter case and punctuation, and `is_speech`
    tells its words from silence and noise. With `decode`, every sample is read, which finds damage
    in the middle of a file too.
    """
    sets, problems = _list(corpus if isinstance(corpus, Source) else Custom(train=str(corpus)))
    reports = {}
    for name, utterances in sets.items():
        measures = measure(utterances, name == "train", decode, _TAIL_SECONDS)
        problems += measures.problems
        words = Counter(w for u in utterances for w in spell(u.words) if is_speech(w))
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
            changes=_changes(utterances, spell, is_speech),
            dimensions=feature_width(utterances)[0],
        )
    problems += feature_width(u for utterances in sets.values() for u in utterances)[1]
    return CorpusReport(reports, tuple(problems))


def _changes(
    utterances: Utterances,
    spell: Callable[[Sequence[str]], Sequence[str]],
    is_speech: Callable[[str], bool],
) -> dict[str, Counter[str]]:
    changes: dict[str, Counter[str]] = {}
    for token, count in Counter(t for u in utterances for t in join_tags(u.words)).items():
        words = spell([token])
        shown = "".join(c if c.isprintable() else f"<U+{ord(c):04X}>" for c in token)
        found = [(_UNSCORED, word) for word in words if not is_speech(word)]
        if list(words) != [token] and (len(words) != 1 or not found):
            found += [(_kind(token, words), f"{shown} → {' '.join(words) or 'nothing'}")]
        for kind, change in found:
            changes.setdefault(kind, Counter())[change] += count
    return dict(sorted(changes.items()))


def _kind(token: str, words: Sequence[str]) -> str:
    """Name the greatest change that made these words of a token."""
    if len(words) > 1:
        unspaced = in_unspaced_script(token)
        return "text without spaces divided" if unspaced else "split at a hyphen or other mark"
    if normalize(token) != token:
        return "invisible marks or variant letters replaced"
    if not words or sum(map(is_punctuation, token)) != sum(map(is_punctuation, words[0])):
        return "punctuation changed"
    return "letter case or accents changed"


def _list(source: Source) -> tuple[dict[str, Utterances], list[str]]:
    if not isinstance(source, Custom):
        fold = source.folds()[0]
        return {"train": fold.train, "dev": fold.dev, "test": fold.test}, []
    return source.listed()
