"""Praat's TextGrids as transcripts. As in the Montreal Forced Aligner, a tier is a speaker."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from asrcov.base import InputError, canonical, listing, read_lines
from asrcov.corpus.audio.containers import first_bytes
from asrcov.corpus.readers.tables import first_characters

PAUSE_SECONDS = 0.5
"""The least gap that separates two runs of speech."""

# Both text forms are the same series of strings and numbers. The long one adds labels to skip.
_TOKEN = re.compile(r'"((?:[^"]|"")*+)"|!.*|\[[^\]\n]*\]|(?<![^\s=])([-+.\d][^\s"!]*)')
_TIER = re.compile(
    r"(?:(?P<speaker>.*?)\s*[-_/: ]\s*)??"
    r"(?:(?P<words>words?( \d+)?|ort(-mau)?)|(?P<phones>phone(me)?s?( \d+)?)"
    r"|(?P<other>(?-i:KAN(-MAU)?|MAU|KAS|MAS|TRN)|syllables?|notes?|comments?|translations?|gloss(es)?|tones?)"
    r"|text|transcript(ion)?s?|sentences?|utterances?)",
    re.IGNORECASE,
)
_MOSTLY = 0.7
_PAUSES = ("sil", "sp", "<eps>", "<sil>", "<p:>")


@dataclass(frozen=True)
class Interval:
    start: float
    end: float
    text: str


def is_textgrid(path: Path) -> bool:
    if path.suffix.lower() == ".textgrid":
        return True
    return path.is_file() and first_characters(path).startswith('File type = "ooTextFile')


def read_textgrid(path: Path, chosen: Sequence[str] = ()) -> dict[str, list[Interval]]:
    """Return each speaker's utterances in order. A tier that names nobody has the speaker ""."""
    tiers = list(_tiers(path))
    if chosen and not (tiers := [(name, own) for name, own in tiers if name in chosen]):
        raise InputError.at(path, None, f"it has no tier {listing(chosen)}. Name one that it has.")
    spoken: dict[str, list[Interval]] = {}
    words: dict[str, list[Interval]] = {}
    skipped, phones, said_so_far = [], [], list[list[Interval]]()
    for name, intervals in tiers:
        kind = _TIER.fullmatch(name)
        speaker = (kind["speaker"] or "") if kind else name
        notes = kind["other"] if kind else any(_annotates(intervals, o) for o in said_so_far)
        if intervals is None or (notes and not chosen):
            skipped.append(name)
        elif kind and kind["words"]:
            said_so_far.append(intervals)
            said = runs([word for word in intervals if word.text not in _PAUSES])
            words.setdefault(speaker, []).extend(said)
        elif kind and kind["phones"] and not chosen:
            phones.append(name)
        elif intervals:
            said_so_far += [intervals] * (not kind)  # Speakers' tiers may repeat a general one.
            spoken.setdefault(speaker, []).extend(intervals)
    if spoken and words.pop("", []):  # They repeat the utterances of the other tiers.
        skipped.append("words")
    if skipped := skipped + ([] if spoken or words else phones):
        message = "%s: these tiers are not read as transcripts: %s. "
        message += "To choose, give --tier or corpus.tiers."
        logging.getLogger(__name__).warning(message, path, listing(skipped))
    speakers = {speaker: said for speaker, said in (words | spoken).items() if said}
    return {speaker: sorted(said, key=lambda i: i.start) for speaker, said in speakers.items()}


def _annotates(tier: list[Interval] | None, other: list[Interval]) -> bool:
    """Tell whether a tier starts and stops when another does, which two speakers would not."""
    few, many = sorted(
        ({t for i in own for t in (i.start, i.end)} for own in (tier or [], other)), key=len
    )
    if len(few & many) <= _MOSTLY * len(few) or not tier:
        return False
    together = sum(any(j.start < i.end and i.start < j.end for j in other) for i in tier)
    return together > _MOSTLY * len(tier)


def runs(intervals: list[Interval]) -> list[Interval]:
    """Join the intervals that no pause separates."""
    joined: list[Interval] = []
    for interval in intervals:
        if joined and interval.start - joined[-1].end < PAUSE_SECONDS:
            last = joined.pop()
            text = f"{last.text} {interval.text}"
            joined.append(Interval(last.start, max(last.end, interval.end), text))
        else:
            joined.append(interval)
    return joined


def _tiers(path: Path) -> Iterator[tuple[str, list[Interval] | None]]:
    """Yield each tier's name and its intervals that have text, or None if it holds points."""
    remedy = "Save it from Praat as a text file."
    if first_bytes(path).startswith(b"ooBinaryFile"):
        raise InputError.at(path, None, f"a binary TextGrid is not read. {remedy}")
    if first_characters(path).startswith('"Praat chronological'):
        raise InputError.at(path, None, f"a chronological TextGrid is not read. {remedy}")
    lines = dict(read_lines(path))
    text = "\n".join(lines.values())
    tokens, at = (found for found in _TOKEN.finditer(text) if found.lastindex), 0

    def take(group: int) -> str:
        nonlocal at
        found = next(tokens, None)
        at = found.start() if found else len(text)
        if not found or found.lastindex != group:
            raise ValueError(at)
        return found[group]

    def string() -> str:
        return " ".join(canonical(take(1).replace('""', '"')).split())

    def number() -> float:
        return float(take(2).replace(",", "."))

    try:
        if not string().startswith("ooTextFile") or string() != "TextGrid":
            raise ValueError(at)
        number(), number()
        for _ in range(0 if "<absent>" in text[at : at + 80] else int(number())):
            kind, name, _, _, count = string(), string(), number(), number(), int(number())
            if kind == "IntervalTier":
                intervals = [Interval(number(), number(), string()) for _ in range(count)]
                yield name, [interval for interval in intervals if interval.text]
            elif [(number(), string()) for _ in range(count)]:
                yield name, None
        if extra := next(tokens, None):
            raise ValueError(at := extra.start())
    except (ValueError, OverflowError):
        line = list(lines)[text.count("\n", 0, at)] if lines else None
        problem = f"this is not a TextGrid, or it is cut short or its counts are wrong. {remedy}"
        raise InputError.at(path, line, problem) from None
