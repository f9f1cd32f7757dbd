"""lhotse's manifests: cuts, or supervisions beside recordings."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from asrcov.base.errors import InputError
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.readers.kaldi import converted
from asrcov.corpus.readers.listing import Listing, locate, seconds_of, segment
from asrcov.corpus.readers.tables import Row, json_rows


def add_cut(cut: Row, folder: Path, listing: Listing) -> None:
    """Add each supervision of a cut."""
    with _expecting("cut of one recording"):
        if not cut["supervisions"]:
            raise InputError("the cut has no supervision. Add one, or remove the line.")
        for supervision in cut["supervisions"]:
            _add(supervision, cut["recording"], seconds_of(cut["start"]), folder, listing)


def read_supervisions(path: Path, listing: Listing) -> None:
    """Add the supervisions of a file whose recordings are in the file of the matching name."""
    beside = path.with_name(path.name.replace("supervisions", "recordings"))
    if beside == path:
        problem = "its recordings are not found. Name the files supervisions and recordings."
        raise InputError.at(path, None, problem)
    recordings = {str(row.get("id")): row for _, row in json_rows(beside, listing)}
    for number, supervision in json_rows(path, listing):
        with listing.noting(path, number), _expecting("supervision"):
            if (name := supervision["recording_id"]) not in recordings:
                raise InputError(f'"{name}" is not in {beside.name}. Add it there.')
            _add(supervision, recordings[name], 0.0, path.parent, listing)


def _add(supervision: Row, recording: Row, offset: float, folder: Path, listing: Listing) -> None:
    if listing.need_words and supervision.get("text") is None:
        raise InputError(f"{supervision['id']} has no transcript. Give one in `text`.")
    if any(step["name"] != "Resample" for step in recording.get("transforms") or ()):
        raise InputError("the recording has transforms. Save its audio with lhotse first.")
    channel = supervision.get("channel", "0")
    wanted = channel if isinstance(channel, list) else [channel]
    source = next(s for s in recording["sources"] if set(wanted) <= set(s["channels"]))
    if source["type"] == "command":
        audio = converted(source["source"], folder)
    else:
        chosen = len(wanted) == 1 < len(source["channels"])
        index = source["channels"].index(wanted[0]) if chosen else None
        audio = AudioFile(locate(source["source"], folder), channel=index)
    start = round(offset + seconds_of(supervision["start"]), 9)
    audio = segment(audio, start, round(start + seconds_of(supervision["duration"]), 9))
    speaker, text = supervision.get("speaker") or "", supervision.get("text") or ""
    listing.add(supervision["id"], speaker, text, audio)


@contextlib.contextmanager
def _expecting(what: str) -> Iterator[None]:
    """Turn a missing or mistyped field into an InputError."""
    try:
        yield
    except (AttributeError, LookupError, StopIteration, TypeError):
        raise InputError(f"this is not a complete lhotse {what}. Export it again.") from None
