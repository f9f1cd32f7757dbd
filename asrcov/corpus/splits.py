"""Ways to divide utterances. All are fixed rules, so that anyone can rebuild a split."""

import logging
import math
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby

import numpy as np

from asrcov.base import InputError, counted
from asrcov.corpus.source import Utterance, Utterances

_HELD_OUT_ONE_IN = 6
_MOST_HELD_OUT = 1000  # Utterances, roughly. More would only slow tuning down.

MAX_SPEAKER_SECONDS = 900.0
"""A speaker with more audio is normalised and adapted in several parts."""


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


def speaker_folds(utterances: Utterances, count: int) -> list[tuple[Utterances, Utterances]]:
    """Return each fold's remainder and its test, which has one speaker in `count`."""
    if len(speakers := list(by_group(utterances))) < count:
        problem = f"corpus.cross_validation is {count}, with {counted(len(speakers), 'speaker')}."
        raise InputError(f"{problem} Give no more folds than speakers.")
    return [separate(utterances, speakers[fold::count]) for fold in range(count)]


def divide(utterances: Utterances, name: str) -> tuple[Utterances, Utterances]:
    """Hold out a sixth of the speakers or, where they are too few, of the utterances."""
    if len(utterances) < 2:
        raise InputError(f"there is too little data to hold out a {name} set. Add utterances.")
    one_in = max(_HELD_OUT_ONE_IN, len(utterances) // _MOST_HELD_OUT)
    speakers = len(by_group(utterances))
    if speakers >= 4:
        return hold_out(utterances, max(1, round(speakers / one_in)))
    message = "With only %s, %s shares speakers with training, so its score is optimistic."
    logging.getLogger(__name__).warning(message, counted(speakers, "speaker"), name)
    return tuple(u for i, u in enumerate(utterances) if i % one_in), utterances[::one_in]


def share(utterances: Utterances, fraction: float) -> Utterances:
    """Return the first part of every speaker's utterances, so smaller shares lie in larger ones."""
    groups = by_group(utterances).values()
    return tuple(u for group in groups for u in group[: math.ceil(fraction * len(group))])


def by_speaker(utterances: Sequence[Utterance]) -> list[tuple[float, list[Utterance]]]:
    """Return the seconds and the utterances of each speaker, or each part of a talkative one."""
    parts = []
    ordered = sorted(utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    for _, group in groupby(ordered, lambda utterance: utterance.speaker):
        spoken = list(group)
        seconds = np.array([utterance.audio.seconds for utterance in spoken])
        count = min(int(seconds.sum() // MAX_SPEAKER_SECONDS) + 1, len(spoken))
        parts += [(float(seconds[i::count].sum()), spoken[i::count]) for i in range(count)]
    return parts


def sample_speakers(utterances: Sequence[Utterance], most: int = 200) -> list[list[Utterance]]:
    """Return the utterances of evenly spaced speakers."""
    speakers = [spoken for _, spoken in by_speaker(utterances)]
    return speakers[:: 1 + len(speakers) // most]
