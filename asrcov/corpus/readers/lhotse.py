"""lhotse's manifests: cuts, recordings, or supervisions beside recordings."""

import contextlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from asrcov.base import InputError
from asrcov.corpus.readers.listing import Listing, channel_of, locate, seconds_of
from asrcov.corpus.readers.pipes import read_pipe
from asrcov.corpus.readers.streams import Stream
from asrcov.corpus.readers.tables import Row, json_rows

_TOLERANCE_SECONDS = 0.01
_SAVE = "Save its audio to a file with lhotse first."


def add_cut(cut: Row, folder: Path, listing: Listing) -> None:
    """Add each supervision of a cut. For decoding, a cut with none is one utterance."""
    with _expecting("cut with a recording"):
        if "tracks" in cut:
            for track in _separate_tracks(cut):
                add_cut(track, folder, listing)
            return
        if not cut.get("supervisions") and listing.need_words:
            raise InputError("the cut has no supervision. Add one, or remove the line.")
        for supervision in cut.get("supervisions") or [_all_of(cut)]:
            start, length = seconds_of(supervision["start"]), seconds_of(supervision["duration"])
            over = start + length - seconds_of(cut["duration"]) if "duration" in cut else 0.0
            if max(-start, over) > _TOLERANCE_SECONDS:
                problem = f"{supervision['id']} reaches outside its cut, which has only some of it."
                raise InputError(f"{problem} Use lhotse's trim_to_supervisions on the whole cuts.")
            channels = _as_list(cut.get("channel"))
            own = [c for c in _as_list(supervision.get("channel")) if c in channels or not channels]
            placed = supervision | {"channel": own or channels or "0"}
            _add(placed, cut["recording"], seconds_of(cut["start"]), folder, listing)


def add_recording(recording: Row, folder: Path, listing: Listing) -> None:
    """Add a whole recording, which has no transcript."""
    with _expecting("recording"):
        channels = [channel for source in recording["sources"] for channel in source["channels"]]
        _add(_all_of(recording) | {"channel": channels}, recording, 0.0, folder, listing)


def add_supervisions(path: Path, rows: list[tuple[int, Row]], listing: Listing) -> None:
    """Add the supervisions of a file whose recordings are in the file of the matching name."""
    beside = path.with_name(path.name.replace("supervisions", "recordings"))
    if beside == path:
        problem = "its recordings are not found. Name the files supervisions and recordings."
        raise InputError.at(path, None, problem)
    recordings = {str(row.get("id")): row for _, row in json_rows(beside, listing)}
    for number, supervision in rows:
        with listing.noting(path, number), _expecting("supervision"):
            if (name := supervision["recording_id"]) not in recordings:
                raise InputError(f'"{name}" is not in {beside.name}. Add it there.')
            _add(supervision, recordings[name], 0.0, path.parent, listing)


def _all_of(item: Row) -> Row:
    return {"id": item["id"], "start": "0", "duration": item["duration"]}


def _as_list(channel: str | list[str] | None) -> list[str]:
    return channel if isinstance(channel, list) else [channel] if channel else []


def _separate_tracks(cut: Row) -> list[Row]:
    """Return the cuts that a mixed cut only pads or joins end to end."""
    tracks = [
        track
        for track in cut["tracks"]
        if "PaddingCut" not in (track.get("type"), track["cut"].get("type"))
    ]
    spans = sorted(
        (seconds_of(track.get("offset", "0")), seconds_of(track["cut"]["duration"]))
        for track in tracks
    )
    overlap = any(sum(span) - start > _TOLERANCE_SECONDS for span, (start, _) in pairwise(spans))
    altered = cut.get("transforms") or any(t.get("snr") or t.get("mute") for t in tracks)
    if overlap or altered or not tracks:
        raise InputError(f"the cut mixes or alters its tracks. {_SAVE}")
    return [track["cut"] for track in tracks]


def _add(supervision: Row, recording: Row, offset: float, folder: Path, listing: Listing) -> None:
    if listing.need_words and supervision.get("text") is None:
        raise InputError(f"{supervision['id']} has no transcript. Give one in `text`.")
    wanted = _as_list(supervision.get("channel")) or ["0"]
    stream = _stream(recording, wanted, folder, listing)
    label = str(channel_of(wanted[0]) + 1) if len(wanted) == 1 else ""
    origin = listing.origin(recording["id"], stream, label)
    start = offset + seconds_of(supervision["start"])
    part = stream.segment(start, start + seconds_of(supervision["duration"]))
    speaker, text = supervision.get("speaker") or "", supervision.get("text") or ""
    listing.add(supervision["id"], speaker, text, part, origin=origin)


def _stream(recording: Row, wanted: list[str], folder: Path, listing: Listing) -> Stream:
    """Return one channel of a recording, or all the channels of one of its sources."""
    source = next(source for source in recording["sources"] if wanted[0] in source["channels"])
    held = source["channels"]
    if len(wanted) > 1 and set(wanted) != set(held):
        problem = f"channels {', '.join(wanted)} are not those of one file."
        raise InputError(f"{problem} Choose one channel, as lhotse's to_mono does.")
    if source["type"] == "command":
        stream = read_pipe(source["source"], folder)
    elif source["type"] == "file":
        stream = Stream(locate(source["source"], folder))
    else:
        raise InputError(f'the recording\'s source is of type "{source["type"]}". {_SAVE}')
    for step in recording.get("transforms") or ():
        if step["name"] != "Resample":
            raise InputError(f"the recording has transforms ({step['name']}). {_SAVE}")
        if rate := step.get("kwargs", {}).get("target_sampling_rate"):
            stream = stream.resample(round(seconds_of(rate)))
    if len(held) == 1:
        return listing.first_channel(stream)
    return stream.select(held.index(wanted[0])) if len(wanted) == 1 else stream


@contextlib.contextmanager
def _expecting(what: str) -> Iterator[None]:
    """Turn a missing or mistyped field into an InputError."""
    try:
        yield
    except (AttributeError, LookupError, StopIteration, TypeError):
        raise InputError(f"this is not a complete lhotse {what}. Export it again.") from None
