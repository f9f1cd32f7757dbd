"""A test set's errors: in all, by speaker, and word by word."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from asrcov.base.errors import InputError, listing
from asrcov.scoring.errors import ErrorCounts, WordPair, align_words, words_of

log = logging.getLogger(__name__)

Transcripts = Mapping[str, Sequence[str]]

_PUNCTUATION = '.,;:!?¿¡"“”«»'


@dataclass(frozen=True)
class Scores:
    alignments: Mapping[str, tuple[WordPair, ...]]
    """By utterance id, in the references' order."""
    missing: tuple[str, ...] = ()
    """Ids with no hypothesis. Their words count as deletions."""
    unexpected: tuple[str, ...] = ()
    """Ids with no reference. They are not scored."""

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
    references: Transcripts, hypotheses: Transcripts, sclite: bool = False
) -> Scores:
    """Align each reference with its hypothesis, and warn of ids that only one side has.

    Words must match exactly, except that `sclite` ignores letter case, as NIST's tool does.
    """
    if not (isinstance(references, Mapping) and isinstance(hypotheses, Mapping)):
        raise InputError("Give dictionaries of words by id, such as read_transcripts returns.")
    if sclite:
        references, hypotheses = _lower_case(references), _lower_case(hypotheses)
    missing = tuple(name for name in references if name not in hypotheses)
    unexpected = tuple(name for name in hypotheses if name not in references)
    if missing:
        log.warning("No hypothesis, so every word counts as a deletion: %s.", listing(missing))
    if unexpected:
        log.warning("No reference, so the hypothesis is not scored: %s.", listing(unexpected))
    alignments = {
        name: align_words(words, hypotheses.get(name, ()), sclite)
        for name, words in references.items()
    }
    scores = Scores(alignments, missing, unexpected)
    if near := [f"{a} and {b}" for (a, b), _ in scores.confusions() if a and b and _alike(a, b)]:
        log.warning("Only letter case or punctuation makes errors of %s.", listing(near, 3))
    return scores


def _lower_case(transcripts: Transcripts) -> Transcripts:
    return {name: [w.lower() for w in words_of(words)] for name, words in transcripts.items()}


def _alike(first: str, second: str) -> bool:
    return first.casefold().strip(_PUNCTUATION) == second.casefold().strip(_PUNCTUATION)


def _counts(pairs: Sequence[WordPair]) -> ErrorCounts:
    insertions = sum(said is None for said, _ in pairs)
    deletions = sum(heard is None for _, heard in pairs)
    substitutions = sum(said != heard for said, heard in pairs) - insertions - deletions
    return ErrorCounts(len(pairs) - insertions, substitutions, deletions, insertions)
