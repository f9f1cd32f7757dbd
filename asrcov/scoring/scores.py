"""A test set's errors: in all, by speaker, and word by word."""

import logging
import re
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from asrcov.base import InputError, listing, normalization
from asrcov.base.normalization import (
    TAG,
    is_punctuation,
    is_turkic,
    is_unspaced,
    join_tags,
    lower,
    normalize,
    tag_in,
    without_joiners,
)
from asrcov.scoring.errors import ErrorCounts, WordPair, align_words, words_of

log = logging.getLogger(__name__)

Transcripts = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Scores:
    alignments: Mapping[str, tuple[WordPair, ...]]
    """By utterance id, in the references' order."""
    missing: tuple[str, ...] = ()
    """Ids with no hypothesis. Their words count as deletions."""
    unexpected: tuple[str, ...] = ()
    """Ids with no reference. They are not scored."""
    characters: bool = False
    """Whether characters were counted, so that each `wer` is a character error rate."""

    @cached_property
    def utterances(self) -> dict[str, ErrorCounts]:
        return {name: _counts(pairs) for name, pairs in self.alignments.items()}

    @property
    def total(self) -> ErrorCounts:
        return sum(self.utterances.values(), ErrorCounts())

    def by_speaker(self, speakers: Mapping[str, str] | None = None) -> dict[str, ErrorCounts]:
        """Return each speaker's counts. By default, the speaker is the id up to - or else _."""
        if speakers is None:
            speakers = {
                name: name.split("-" if "-" in name else "_")[0] for name in self.alignments
            }
        if unlisted := [name for name in self.alignments if name not in speakers]:
            raise InputError(f"No speaker is given for {listing(unlisted)}. Add them to the list.")
        totals: dict[str, ErrorCounts] = {}
        for name, counts in self.utterances.items():
            totals[speakers[name]] = totals.get(speakers[name], ErrorCounts()) + counts
        return dict(sorted(totals.items()))

    def confusions(self, most: int | None = None) -> list[tuple[WordPair, int]]:
        """Return the commonest substitutions, deletions and insertions, with their counts."""
        pairs = (pair for alignment in self.alignments.values() for pair in alignment)
        return Counter(pair for pair in pairs if pair[0] != pair[1]).most_common(most)


def score_transcripts(
    references: Transcripts,
    hypotheses: Transcripts,
    sclite: bool = False,
    *,
    characters: bool | None = None,
) -> Scores:
    """Align each reference with its hypothesis, and warn of ids that only one side has.

    Words must match exactly, except that `sclite` ignores letter case, as NIST's tool does. Tags
    for silence and noise are not counted. `characters` counts those and not words, which is the
    default where either side is in Chinese, Japanese or Thai and is not divided into words.
    """
    if not (isinstance(references, Mapping) and isinstance(hypotheses, Mapping)):
        raise InputError("Give dictionaries of words by id, such as read_transcripts returns.")
    if characters is None:
        characters = needs_characters(references, hypotheses)
    lines = [
        " ".join(words_of(line)) for side in (references, hypotheses) for line in side.values()
    ]
    if tags := Counter(tag for line in lines for tag in TAG.findall(line)):
        log.warning("Silence and noise are not scored: %s.", listing(dict(tags.most_common())))
    if any(re.search(r"\{ .* / .*\}", line) for line in lines):
        log.warning("Alternatives in braces, as in { a / b }, count as words. Keep one of each.")
    unspaced = any(map(normalization.in_unspaced_script, lines))
    turkic = sclite and is_turkic(word for line in lines for word in line.split())

    def tokens(line: Sequence[str]) -> Sequence[str]:
        scored = scored_tokens(words_of(line), characters and unspaced)
        scored = letters(scored) if characters and not unspaced else scored
        return [lower(token, turkic) for token in scored] if sclite else scored

    missing = tuple(name for name in references if name not in hypotheses)
    unexpected = tuple(name for name in hypotheses if name not in references)
    if missing:
        log.warning("No hypothesis, so every word counts as a deletion: %s.", listing(missing))
    if unexpected:
        log.warning("No reference, so the hypothesis is not scored: %s.", listing(unexpected))
    alignments = {
        name: align_words(tokens(words), tokens(hypotheses.get(name, ())), sclite)
        for name, words in references.items()
    }
    scores = Scores(alignments, missing, unexpected, characters)
    if near := [f"{a} and {b}" for (a, b), _ in scores.confusions() if a and b and _alike(a, b)]:
        log.warning("Only letter case or punctuation makes errors of %s.", listing(near, 3))
    return scores


def needs_characters(*sides: Transcripts) -> bool:
    """Tell whether any of these is in a script without spaces, and not divided into words."""
    return any(is_unspaced(map(words_of, side.values())) for side in sides)


def _alike(first: str, second: str) -> bool:
    marks = "".join(filter(is_punctuation, first + second))
    return lower(first).casefold().strip(marks) == lower(second).casefold().strip(marks)


def _counts(pairs: Sequence[WordPair]) -> ErrorCounts:
    insertions = sum(said is None for said, _ in pairs)
    deletions = sum(heard is None for _, heard in pairs)
    substitutions = sum(said != heard for said, heard in pairs) - insertions - deletions
    return ErrorCounts(len(pairs) - insertions, substitutions, deletions, insertions)


# What is counted: words or characters, without silence and noise.


def scored_tokens(
    words: Sequence[str], characters: bool = False, non_speech: Container[str] = ()
) -> tuple[str, ...]:
    """Return a transcript without its tags and `non_speech` words, in normalised letters.

    With `characters`, scripts without spaces are split and punctuation is left out.
    """
    tokens = join_tags(without_joiners(normalize(w)) for w in words if w not in non_speech)
    if characters:
        pieces = (piece for token in tokens for piece in normalization.characters(token))
        tokens = [p.strip("".join(filter(is_punctuation, p))) for p in pieces if not tag_in(p)]
    return tuple(token for token in tokens if token and not tag_in(token))


def letters(words: Sequence[str]) -> tuple[str, ...]:
    """Return what a character error rate counts in a script with spaces, which count too."""
    return tuple("␣".join(words))
