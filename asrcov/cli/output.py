"""Transcripts as text, CTM, JSON or TextGrid."""

import json
import logging
import os
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from asrcov.base import InputError
from asrcov.recognizer import Gap, Phone, Transcript, Word

Timed = TypeVar("Timed", Word, Phone, Gap)

_SHORTEST_GRID = 0.01
_LONGEST_NAME = 255 - len(".TextGrid")  # In bytes
_UNFIT_FOR_FILE_NAMES = '/\\:*?"<>|%\0'


@dataclass(frozen=True)
class Passage:
    """Words of one channel of a recording, timed from the recording's start."""

    recording: str
    words: tuple[Word, ...]
    seconds: float
    """The whole recording's duration."""
    channel: str = ""
    """Empty where an utterance stands as a recording of its own."""
    speaker: str = ""
    """For the name of a TextGrid's tier."""
    gaps: tuple[Gap, ...] = ()


def delayed(transcript: Transcript, offset: float) -> Transcript:
    """Return a segment's words and gaps on its recording's clock."""

    def moved(item: Timed) -> Timed:
        return replace(item, start=round(item.start + offset, 6), end=round(item.end + offset, 6))

    words = tuple(replace(moved(w), phones=tuple(map(moved, w.phones))) for w in transcript.words)
    return replace(transcript, words=words, gaps=tuple(map(moved, transcript.gaps)))


def check_destination(format: str, output: Path | None, recordings: int) -> None:
    """Refuse, before any decoding, an output that cannot be written."""
    if format == "textgrid" and recordings > 1 and not output:
        raise InputError("A TextGrid holds one recording. Name a folder for them with --output.")
    if output and format != "textgrid" and output.is_dir():
        raise InputError.at(output, None, "this is a folder. Give --output the name of a file.")


def write(passages: Sequence[Passage], format: str, output: Path | None) -> None:
    """Print the passages, or write them to `output`."""
    recordings = _grouped(passages, lambda passage: passage.recording)
    if not output:
        sys.stdout.write(_FORMATS[format](passages))
    elif format == "textgrid" and (len(recordings) > 1 or output.suffix.lower() != ".textgrid"):
        for own in recordings:
            name = own[0].recording
            safe = "".join(quote(c, safe="") if c in _UNFIT_FOR_FILE_NAMES else c for c in name)
            if len(encoded := os.fsencode(safe)) > _LONGEST_NAME:
                start = encoded[: _LONGEST_NAME - 9].decode(errors="ignore")
                safe = f"{start}-{zlib.crc32(encoded):08x}"
                logging.getLogger(__name__).warning("The TextGrid of %s is named %s.", name, safe)
            save(output / f"{safe}.TextGrid", _textgrid(own))
    else:
        save(output, _FORMATS[format](passages))


def save(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8", "backslashreplace", "\n")
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Give another --output.") from None


def _grouped(passages: Iterable[Passage], key: Callable[[Passage], object]) -> list[list[Passage]]:
    groups: dict[object, list[Passage]] = {}
    for passage in passages:
        groups.setdefault(key(passage), []).append(passage)
    return list(groups.values())


def _channels(passages: Iterable[Passage]) -> list[Passage]:
    """Return one passage for each channel of each recording, with its words by their starts."""
    merged = []
    for own in _grouped(passages, lambda passage: (passage.recording, passage.channel)):
        words = sorted((word for passage in own for word in passage.words), key=lambda w: w.start)
        gaps = sorted((gap for passage in own for gap in passage.gaps), key=lambda gap: gap.start)
        merged.append(replace(own[0], words=tuple(words), gaps=tuple(gaps)))
    return merged


def _text(passages: Sequence[Passage]) -> str:
    lines = []
    for sides in _grouped(_channels(passages), lambda side: side.recording):
        for side in sides:
            name = f"{side.recording}-{side.channel}" if sides[1:] else side.recording
            lines.append(" ".join([name, *(word.text for word in side.words)]) + "\n")
    return "".join(lines)


def _ctm(passages: Sequence[Passage]) -> str:
    """Return NIST's time-marked words, sorted by recording, channel and time as sclite requires."""
    return "".join(
        f"{side.recording} {side.channel or 1} {word.start:.2f} {word.end - word.start:.2f} "
        f"{word.text} {word.confidence:.3f}\n"
        for side in sorted(_channels(passages), key=lambda side: (side.recording, side.channel))
        for word in side.words
    )


def _json(passages: Sequence[Passage]) -> str:
    records = (
        {
            "id": side.recording,
            **({"channel": side.channel} if side.channel else {}),
            "text": " ".join(word.text for word in side.words),
            "seconds": round(side.seconds, 3),
            "words": [{k: v for k, v in asdict(word).items() if v != ()} for word in side.words],
            **({"gaps": list(map(asdict, side.gaps))} if side.gaps else {}),
        }
        for side in _channels(passages)
    )
    return "[" + ",".join("\n" + json.dumps(r, ensure_ascii=False) for r in records) + "\n]\n"


def _textgrid(passages: Sequence[Passage]) -> str:
    """Return one recording in Praat's long text form."""
    tiers = dict(_tiers(passages))
    ends = (word.end for passage in passages for word in passage.words)
    end = max(_SHORTEST_GRID, *(round(passage.seconds, 6) for passage in passages), *ends)
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0"]
    lines += [f"xmax = {end}", "tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, items) in enumerate(tiers.items(), 1):
        intervals = list(_intervals(items, end))
        tier = ['class = "IntervalTier"', f"name = {_quoted(name)}", "xmin = 0", f"xmax = {end}"]
        tier.append(f"intervals: size = {len(intervals)}")
        for index, (start, stop, text) in enumerate(intervals, 1):
            tier += [f"intervals [{index}]:", f"    xmin = {start}", f"    xmax = {stop}"]
            tier.append(f"    text = {_quoted(text)}")
        lines += [f"    item [{number}]:", *(f"        {line}" for line in tier)]
    return "".join(f"{line}\n" for line in lines)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _tiers(passages: Sequence[Passage]) -> Iterator[tuple[str, Sequence[Word | Phone]]]:
    """Yield words and any phones for each speaker or channel, with more tiers for overlaps."""
    voices = _grouped(passages, lambda passage: (passage.channel, passage.speaker))
    for voice in voices:
        lanes: list[list[Word]] = [[]]
        for words in sorted((p.words for p in voice if p.words), key=lambda own: own[0].start):
            free = [lane for lane in lanes if not lane or lane[-1].end <= words[0].start]
            if free:
                free[0].extend(words)
            else:
                lanes.append(list(words))
        channel, speaker = voice[0].channel, voice[0].speaker
        shared = sum(other[0].speaker == speaker for other in voices) > 1
        owner = f"{speaker} {channel}" if speaker and shared else speaker or channel
        prefix = f"{owner} - " if owner and voices[1:] else ""
        for number, lane in enumerate(lanes, 1):
            suffix = f" {number}" if number > 1 else ""
            yield f"{prefix}words{suffix}", lane
            if phones := [phone for word in lane for phone in word.phones]:
                yield f"{prefix}phones{suffix}", phones


def _intervals(items: Sequence[Word | Phone], end: float) -> Iterator[tuple[float, float, str]]:
    """Yield the items, and an empty interval in each gap."""
    time = 0.0
    for item in items:
        if item.start > time:
            yield time, item.start, ""
        yield item.start, item.end, item.text
        time = item.end
    if end > time:
        yield time, end, ""


_FORMATS: dict[str, Callable[[Sequence[Passage]], str]] = {
    "text": _text,
    "ctm": _ctm,
    "json": _json,
    "textgrid": _textgrid,
}
