"""Manifests with one utterance a row: your own, Common Voice's, NeMo's and the like."""

import contextlib
import functools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from asrcov.base.errors import InputError
from asrcov.base.text import canonical, read_lines
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.readers.lhotse import add_cut, read_supervisions
from asrcov.corpus.readers.listing import Listing, locate, seconds_of, segment
from asrcov.corpus.readers.tables import delimited_rows, json_rows

_COLUMNS = {  # Each field's names, best first, in lower case and without separators.
    "audio": "audio audiofilepath audiopath audiofile path filepath wav wavfilename file filename",
    "text": "text sentence transcript transcription words wrd",
    "id": "id uttid utteranceid key",
    "speaker": "speaker speakerid spkid spk clientid",
    "start": "start offset starttime begin",
    "end": "end endtime",
    "duration": "duration",
    "channel": "channel",
}


def read_manifest(path: Path, listing: Listing) -> None:
    """Add a manifest's utterances. Its form is told from its content and its name."""
    _, first = next(read_lines(path), (0, ""))
    rows = {}
    if '"recording_id"' in first and '"supervisions"' not in first:
        read_supervisions(path, listing)
    elif first.lstrip().startswith("{") or path.suffix.lower() in (".json", ".jsonl"):
        for number, row in json_rows(path, listing):
            with listing.noting(path, number):
                if "supervisions" in row or "tracks" in row:
                    add_cut(row, path.parent, listing)
                else:
                    rows[number] = _fields(row.items())
    else:
        required = {"audio", "text"} if listing.need_words else {"audio"}
        table = delimited_rows(path, listing, _meaning, required)
        rows = {number: _fields(cells) for number, cells in table}
    files = {row.get("audio", "") for row in rows.values()}
    unique = len({Path(file).stem for file in files}) == len(files)
    for number, row in rows.items():
        with listing.noting(path, number):
            _add(row, path.parent, listing, unique)


def _meaning(column: str) -> str | None:
    return next(iter(_fields([(column, "")])), None)


def _fields(cells: Iterable[tuple[str, Any]]) -> dict[str, str]:
    """Return the cells that mean something, under our names for them."""
    row: dict[str, Any] = {}
    for column, cell in cells:
        row.setdefault(_plain(column), cell)
    fields = {}
    for field, names in _COLUMNS.items():
        cell = next((row[name] for name in names.split() if row.get(name) is not None), None)
        if isinstance(cell, str):
            fields[field] = cell.strip()
        elif cell is not None:
            raise InputError(f"the {field} field is not text or a number. Give it one value.")
    return fields


@functools.lru_cache(maxsize=256)
def _plain(column: str) -> str:
    return re.sub(r"[\s_-]", "", canonical(column).lower())


def _add(row: dict[str, str], folder: Path, listing: Listing, unique: bool) -> None:
    """Add a row. Its default id is its file's name if those are `unique`, and else its path."""
    if not row.get("audio"):
        raise InputError("a transcript with no audio. Give a path in `audio`, or remove the line.")
    if listing.need_words and "text" not in row:
        raise InputError(f"{row['audio']} has no transcript. Give one in `text`.")
    audio = AudioFile(locate(row["audio"], folder), channel=_channel(row.get("channel", "")))
    start = seconds_of(row["start"]) if row.get("start") else 0.0
    end = seconds_of(row["end"]) if row.get("end") else None
    if end is None and row.get("start") and row.get("duration"):  # Alone, it only describes.
        end = round(start + seconds_of(row["duration"]), 9)
    folders = () if unique else Path(row["audio"].lstrip("/")).parent.parts
    name = row.get("id") or "-".join((*folders, audio.path.stem)) + (
        f"-{start:09.3f}" if start else ""
    )
    listing.add(name, row.get("speaker", ""), row.get("text", ""), segment(audio, start, end))


def _channel(text: str) -> int | None:
    with contextlib.suppress(ValueError):
        return int(text) if text else None
    raise InputError(f'"{text}" is not a channel. Give its number, counted from 0.')
