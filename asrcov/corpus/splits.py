"""Ways to divide utterances. All are fixed rules, so that anyone can rebuild a split."""

import math
from collections.abc import Collection, Iterable

from asrcov.base.checks import require_number
from asrcov.corpus.source import Utterance, Utterances


def by_group(utterances: Iterable[Utterance]) -> dict[str, list[Utterance]]:
    """Return the utterances of each speaker, or of each group where they have one, by name."""
    groups: dict[str, list[Utterance]] = {}
    for utterance in utterances:
        groups.setdefault(utterance.group or utterance.speaker, []).append(utterance)
    return dict(sorted(groups.items()))


def separate(utterances: Utterances, speakers: Collection[str]) -> tuple[Utterances, Utterances]:
    """Return the utterances of everyone else, and those of these speakers."""
    return (
        tuple(u for u in utterances if (u.group or u.speaker) not in speakers),
        tuple(u for u in utterances if (u.group or u.speaker) in speakers),
    )


def hold_out(utterances: Utterances, count: int) -> tuple[Utterances, Utterances]:
    """Return what remains and what is held out: `count` speakers, evenly spaced by name."""
    speakers = list(by_group(utterances))
    held = {speakers[(2 * i + 1) * len(speakers) // (2 * count)] for i in range(count)}
    return separate(utterances, held)


def share(utterances: Utterances, fraction: float) -> Utterances:
    """Return the first part of every speaker's utterances, so smaller shares lie in larger ones."""
    groups = by_group(utterances).values()
    return tuple(u for group in groups for u in group[: math.ceil(fraction * len(group))])


def check_fraction(key: str, fraction: float) -> None:
    """Refuse a setting that is not a share of a whole."""
    require_number(f"corpus.{key}", fraction, above=0, most=1)
