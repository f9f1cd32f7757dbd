"""Transcripts as text, CTM, JSON or TextGrid."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from urllib.parse import quote

from asrcov.base.errors import InputError
from asrcov.recognizer import Phone, Transcript, Word

Transcripts = Mapping[str, Transcript]

_SHORTEST_GRID = 0.01
_UNFIT_FOR_FILE_NAMES = '/\\:*?"<>|%\0'


def check_destination(format: str, output: Path | None, recordings: int) -> None:
    """Refuse, before any decoding, an output that cannot be written."""
    if format == "textgrid" and recordings > 1 and not output:
        raise InputError("A TextGrid holds one recording. Name a folder for them with --output.")
    if output and format != "textgrid" and output.is_dir():
        raise InputError.at(output, None, "this is a folder. Give --output the name of a file.")


def write(transcripts: Transcripts, format: str, output: Path | None) -> None:
    """Print the transcripts, or write them to `output`."""
    if not output:
        sys.stdout.write(_FORMATS[format](transcripts))
    elif format == "textgrid" and (len(transcripts) > 1 or output.suffix.lower() != ".textgrid"):
        for name, transcript in transcripts.items():
            safe = "".join(quote(c, safe="") if c in _UNFIT_FOR_FILE_NAMES else c for c in name)
            _save(output / f"{safe}.TextGrid", _textgrid({name: transcript}))
    else:
        _save(output, _FORMATS[format](transcripts))


def _save(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8", "backslashreplace", "\n")
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Give another --output.") from None


def _text(transcripts: Transcripts) -> str:
    return "".join(f"{name} {said.text}".rstrip() + "\n" for name, said in transcripts.items())


def _ctm(transcripts: Transcripts) -> str:
    """Return NIST's time-marked words, sorted by recording as sclite requires."""
    return "".join(
        f"{name} 1 {word.start:.2f} {word.end - word.start:.2f} {word.text} {word.confidence:.3f}\n"
        for name in sorted(transcripts)
        for word in transcripts[name].words
    )


def _json(transcripts: Transcripts) -> str:
    records = (
        {
            "id": name,
            "text": said.text,
            "seconds": round(said.seconds, 3),
            "words": [{k: v for k, v in asdict(word).items() if v != ()} for word in said.words],
        }
        for name, said in transcripts.items()
    )
    return "[" + ",".join("\n" + json.dumps(r, ensure_ascii=False) for r in records) + "\n]\n"


def _textgrid(transcripts: Transcripts) -> str:
    """Return Praat's long text form, with a tier of words and, if they are known, one of phones."""
    lines = []
    for said in transcripts.values():
        end = max(round(said.seconds, 6), _SHORTEST_GRID, *(word.end for word in said.words))
        tiers: dict[str, Sequence[Word | Phone]] = {"words": said.words}
        if phones := [phone for word in said.words for phone in word.phones]:
            tiers["phones"] = phones
        lines += ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0"]
        lines += [f"xmax = {end}", "tiers? <exists>", f"size = {len(tiers)}", "item []:"]
        for number, (name, items) in enumerate(tiers.items(), 1):
            intervals = list(_intervals(items, end))
            tier = ['class = "IntervalTier"', f'name = "{name}"', "xmin = 0", f"xmax = {end}"]
            tier.append(f"intervals: size = {len(intervals)}")
            for index, (start, stop, text) in enumerate(intervals, 1):
                quoted = text.replace('"', '""')
                tier += [f"intervals [{index}]:", f"    xmin = {start}", f"    xmax = {stop}"]
                tier.append(f'    text = "{quoted}"')
            lines += [f"    item [{number}]:", *(f"        {line}" for line in tier)]
    return "".join(f"{line}\n" for line in lines)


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


_FORMATS: dict[str, Callable[[Transcripts], str]] = {
    "text": _text,
    "ctm": _ctm,
    "json": _json,
    "textgrid": _textgrid,
}
