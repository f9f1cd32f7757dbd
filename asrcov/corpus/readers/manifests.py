"""Manifests with one utterance a row: your own, Common Voice's, NeMo's and the like."""

import contextlib
import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from asrcov.base import InputError, read_lines
from asrcov.base.normalization import visible
from asrcov.corpus.audio.containers import first_bytes
from asrcov.corpus.readers import lhotse
from asrcov.corpus.readers.listing import Listing, absent_origin, channel_of, locate, seconds_of
from asrcov.corpus.readers.pipes import read_pipe
from asrcov.corpus.readers.streams import FeatureStream, Stream
from asrcov.corpus.readers.tables import (
    UNPACKED,
    Row,
    delimited_rows,
    first_characters,
    header_in,
    json_rows,
    parquet_rows,
)

# Which samples a manifest's row means, from its columns of times in any unit.

_ROLES = {
    "start": "start|beg|begin|beginning|offset|onset|from|xmin|tmin|stime|t0",
    "end": "end|stop|finish|until|to|xmax|tmax|etime|t1",
    "duration": "duration|dur|length|len|num|n",
}
_UNITS = {
    "seconds": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "samples": "samples?|samp",
    "frames": "frames?",
}
_FILLER = "(?:audio|clip|seg|segment|utt|utterance|time|timestamp|in|at|t)*"
_SUSPECT = re.compile("start|begin|onset|offset|end|stop|trim|crop|skip|seek|channel|ch")
_INNOCENT = re.compile("char|word|text|token|line|page|date|year|orig|original|num|count")
_RANGES = re.compile("(times?|timestamps?|segments?|span|range|slice|interval)", re.IGNORECASE)
_UNKNOWN = ("", "na", "n/a", "nan", "null", "none")
_GROUPED = {"samples": r"[1-9]\d{0,2}[.,]\d{3}", "ms": r"[1-9]\d{0,2},\d{3}"}  # As in 16,000
_LEAST_ROUNDING = 0.02
_MP3_PADDING = 0.1  # Programs differ on whether an MP3 file's length includes its codec's delay.


@dataclass(frozen=True)
class Time:
    """A cell that holds a start, an end or a duration."""

    column: str
    role: str
    unit: str
    """Empty if the column's name gives none."""
    text: str

    @property
    def number(self) -> float:
        if clock := re.fullmatch(r"(\d{1,3}):(\d\d):(\d\d([.,]\d+)?)", self.text):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + seconds_of(clock[3])
        return seconds_of(self.text)

    @property
    def rounding(self) -> float:
        """Half of the last place written, in the cell's own unit."""
        decimals = re.search(r"[.,](\d+)", self.text)
        return 0.5 * 0.1 ** (len(decimals[1]) if decimals else 0)


@functools.lru_cache(maxsize=256)
def role_and_unit(column: str) -> tuple[str, str] | None:
    """Return what a column such as `start_time`, `end_ms` or `num_samples` holds."""
    plain = re.sub(r"[\W_]", "", column.lower())
    for role, names in _ROLES.items():
        if re.fullmatch(f"{_FILLER}(?:{names}){_FILLER}", plain):
            return None if plain in ("n", "num") else (role, "")
        for unit, units in _UNITS.items():
            either = f"(?:{names}){_FILLER}(?:{units})|(?:{units})(?:{names})"
            if re.fullmatch(f"{_FILLER}(?:{either})", plain):
                return role, unit
    return None


def times_in(cells: Sequence[tuple[str, object]]) -> list[Time]:
    """Return a row's times, and refuse a column that may be one and is not understood."""
    times, onset = [], any("onset" in column.lower() for column, _ in cells)
    for column, cell in cells:
        text = "" if cell is None else str(cell).strip()
        numeric = bool(re.fullmatch(r"-?[\d.,:]*\d([eE][-+]?\d+| ?m?s)?", text))
        pair = isinstance(cell, list) and len(cell) == 2 and all(isinstance(c, str) for c in cell)
        if found := role_and_unit(column):
            role = "end" if onset and "offset" in column.lower() else found[0]
            unknown = text.lower() in _UNKNOWN if role == "duration" else not text
            if not unknown and (numeric or column.lower() not in ("from", "to")):
                times.append(Time(column, role, found[1], text))
        elif (numeric and _is_suspect(column)) or (pair and _RANGES.fullmatch(column)):
            raise InputError(
                f'"{column}" may choose the samples, and is not understood. '
                "Name it start, end, duration or channel if it does, and otherwise remove it."
            )
    return times


@functools.lru_cache(maxsize=256)
def _is_suspect(column: str) -> bool:
    words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", column)]
    return any(map(_SUSPECT.fullmatch, words)) and not any(map(_INNOCENT.fullmatch, words))


def cut(stream: Stream, times: Sequence[Time], rate: float | None, speechbrain: bool) -> Stream:
    """Return the part of a file that a row's times describe.

    `rate` is the row's own sample rate, if it states one.
    """
    bounds = [time for time in times if time.role != "duration"]
    bare_unit = "samples" if _counts_samples(stream, bounds, speechbrain) else ""

    def measure(role: str) -> tuple[float | None, float]:
        """Return the seconds on which the columns of a role agree, and their rounding."""
        found = []
        for time in (time for time in times if time.role == role and not _only_describes(time)):
            unit = time.unit or (bare_unit if role != "duration" else "")
            if unit == "frames":
                raise InputError(f'"{time.column}" counts frames of unknown length. Give seconds.')
            if unit in ("samples", "ms") and re.fullmatch(_GROUPED[unit], time.text):
                raise InputError(f'"{time.text}" is ambiguous. Write it with no separator.')
            scale = 1 / (rate or stream.rate) if unit == "samples" else 1e-3 if unit == "ms" else 1
            found.append((time.rounding * scale, time.number * scale, time.column))
        rounding, seconds, column = min(found, default=(0.0, math.nan, ""))
        for other_rounding, other_seconds, other in found:
            if abs(other_seconds - seconds) > other_rounding + rounding + _LEAST_ROUNDING:
                raise InputError(f'"{column}" and "{other}" give different {role}s. Remove one.')
        return seconds if found else None, rounding

    (start, start_rounding), (end, end_rounding) = measure("start"), measure("end")
    if bare_unit and speechbrain:  # It reads to the end if the two are equal.
        return stream.segment(start or 0.0, None if end == (start or 0.0) else end)
    if speechbrain and not bounds:  # There, a duration only sorts the utterances.
        return stream
    duration, rounding = measure("duration")
    if duration is None or duration <= 0:  # To NeMo, 0 is all that there is.
        if start and end is None and (vague := [t.column for t in times if _only_describes(t)]):
            raise InputError(f'"{vague[0]}" has no known unit. Give `duration`, in seconds.')
        return stream.segment(start or 0.0, end)
    if end is not None and end != -1:
        slack = start_rounding + end_rounding + rounding + _LEAST_ROUNDING
        if abs(end - (start or 0.0) - duration) > slack and abs(stream.seconds - duration) > slack:
            raise InputError(
                f"the duration, {duration:g} s, is not the end minus the start. Remove one, "
                "or give each column its unit, as in `end_ms` or `start_sample`."
            )
        return stream.segment(start or 0.0, end)
    reach = (start or 0.0) + duration
    with contextlib.suppress(InputError):  # Unreadable audio is reported when it is read.
        header = stream.header
        least = _MP3_PADDING if header.encoding.startswith("MPEG") else _LEAST_ROUNDING
        short = stream.seconds - reach
        if abs(short) <= max(rounding, least) + 1e-9 or (short < 0 and not start):
            return stream.segment(start or 0.0, None)
    return stream.segment(start or 0.0, reach)


def _counts_samples(stream: Stream, bounds: Sequence[Time], speechbrain: bool) -> bool:
    """A whole `stop` counts samples in SpeechBrain, and wherever it is too large for seconds."""
    stop = next((time for time in bounds if time.column.lower() == "stop"), None)
    if not stop:
        return False
    if not all(time.number.is_integer() for time in bounds):  # Seconds, unless it is 16,384.
        return (
            speechbrain and "," in stop.text and bool(re.fullmatch(_GROUPED["samples"], stop.text))
        )
    return speechbrain or stop.number > stream.seconds + 1


def _only_describes(time: Time) -> bool:
    """fairseq's `n_frames` counts features or samples, and a bare `length` may be the text's."""
    bare_length = not time.unit and "len" in time.column.lower()
    return time.role == "duration" and (time.unit == "frames" or bare_length)


# The rows themselves.

_COLUMNS = {  # Each field's names, best first, in lower case and without separators.
    "audio": "audio audiofilepath audiopath audiofile path filepath wav wavfilename file filename "
    "audiofilename wavpath",
    "text": "text sentence transcript transcription words wrd txt srctext tgttext normalizedtext",
    "id": "id uttid utteranceid key",
    "speaker": "speaker speakerid spkid spk clientid",
    "channel": "channel channelselector channelindex channelidx chan",
    "recording": "recordingid",
    "rate": "samplerate samplingrate sr",
}
_FEATURES = "features feats featurespath featurepath featspath featpath featuresfile featurefile"
_FEATURE_COLUMNS = _COLUMNS | {"audio": f"{_FEATURES} {_COLUMNS['audio']}"}  # As fairseq has .npy
_SLICE = re.compile(r"(.*\.(?:wav|flac|ogg)):(\d{1,15}):(\d{1,15})", re.IGNORECASE)  # fairseq's
_MIXES = ("average", "mix")

Cells = list[tuple[str, Any]]


@dataclass(frozen=True)
class Entry:
    """A row's cells that mean something, under our names for them."""

    fields: dict[str, str]
    times: list[Time]
    speechbrain: bool
    wenet: bool

    @property
    def file(self) -> str:
        """The audio's name, without any slice."""
        return _SLICE.sub(r"\1", self.fields.get("audio", ""))


def is_manifest(path: Path, listing: Listing) -> bool:
    """Tell a manifest from a table with no header. One that cannot be read is taken to be one."""
    with contextlib.suppress(InputError):
        return _is_json(path) or bool(header_in(read_lines(path), *_needs(listing))[1])
    return True


def _is_json(path: Path) -> bool:
    named = path.suffix.lower() in (".json", ".jsonl")
    return named or bool(re.match(r"\{|\[\s*[{\]]", first_characters(path)))


def _needs(listing: Listing) -> tuple[Callable[[str], str | None], set[str]]:
    """Return what gives a column's field, and the fields that a header must have."""
    required = {listing.kind, "text"} if listing.need_words else {listing.kind}
    return _feature_meaning if listing.frame_rate else _meaning, required


def read_manifest(path: Path, listing: Listing) -> None:
    """Add a manifest's utterances. Its form is told from its content and its name."""
    rows: Iterable[tuple[int, Cells]]
    features = bool(listing.frame_rate)
    if first_bytes(path).startswith(b"PAR1"):
        rows = (
            (number, [c for c in row.items() if UNPACKED not in row or _meaning(c[0]) != "time"])
            for number, row in parquet_rows(path)
        )
    elif _is_json(path):
        rows = _json_cells(path, listing)
    else:
        rows = delimited_rows(path, listing, *_needs(listing))
    entries = []
    for number, cells in rows:
        with listing.noting(path, number):
            entries.append((number, _entry(cells, _FEATURE_COLUMNS if features else _COLUMNS)))
    files = {entry.file for _, entry in entries}
    unique = len({Path(file).stem for file in files}) == len(files)
    unnamed = []
    for number, entry in entries:
        with listing.noting(path, number):
            _add(entry, path, listing, unique)
            if not entry.fields.get("id"):
                unnamed.append(len(listing.entries) - 1)
    _tell_channels_apart(listing, unnamed)


def _json_cells(path: Path, listing: Listing) -> Iterable[tuple[int, Cells]]:
    """Yield the plain rows, and add those that are lhotse's."""
    supervisions: list[tuple[int, Row]] = []
    for number, row in json_rows(path, listing):
        plain = "audio" in map(_meaning, row)
        if listing.frame_rate:
            if row.keys() & {"supervisions", "tracks", "sources"}:
                problem = "lhotse's features are not read. Name a .npy file for each utterance."
                raise InputError.at(path, number, problem)
            yield number, list(row.items())
        elif not plain and row.keys() & {"supervisions", "tracks", "recording"}:
            with listing.noting(path, number):
                lhotse.add_cut(row, path.parent, listing)
        elif not plain and "sources" in row:
            with listing.noting(path, number):
                lhotse.add_recording(row, path.parent, listing)
        elif not plain and "recording_id" in row:
            supervisions.append((number, row))
        else:
            yield number, list(row.items())
    if supervisions:
        lhotse.add_supervisions(path, supervisions, listing)


@functools.lru_cache(maxsize=256)
def _meaning(column: str) -> str | None:
    fields = (field for field, names in _COLUMNS.items() if _plain(column) in names.split())
    return next(fields, "time" if role_and_unit(column) else None)


def _feature_meaning(column: str) -> str | None:
    return "features" if _plain(column) in _FEATURE_COLUMNS["audio"].split() else _meaning(column)


@functools.lru_cache(maxsize=256)
def _plain(column: str) -> str:
    return re.sub(r"[\s_-]", "", visible(column).lower())


def _entry(cells: Cells, known: dict[str, str]) -> Entry:
    columns = {_plain(column) for column, _ in cells}
    flat: Cells = []
    for column, cell in cells:  # Hugging Face and SpeechBrain give audio as an object.
        nested = isinstance(cell, dict) and _meaning(column) == "audio"
        flat += cell.items() if nested else [(column, cell)]
        if nested and _plain(column) == "wav" and "start" in cell and "stop" not in cell:
            flat.append(("stop", cell["start"]))  # SpeechBrain's own default
    row: Row = {}
    for column, cell in flat:
        row.setdefault(_plain(column), cell)
    fields = {}
    for field, names in known.items():
        cell = next((row[name] for name in names.split() if row.get(name) is not None), None)
        if field in ("audio", "channel") and isinstance(cell, list) and len(cell) == 1:
            cell = cell[0]
        if isinstance(cell, str):
            fields[field] = cell.strip()
        elif cell is not None:
            raise InputError(f"the {field} field is not text or a number. Give it one value.")
    times = times_in([(column, cell) for column, cell in flat if _meaning(column) != "channel"])
    speechbrain = "wav" in columns and ("stop" in row or any(name == "ID" for name, _ in cells))
    return Entry(fields, times, speechbrain, wenet={"key", "wav", "txt"} <= columns)


def _add(entry: Entry, table: Path, listing: Listing, unique: bool) -> None:
    """Add a row. Its default id is its file's name if those are `unique`, and else its path."""
    fields, kind = entry.fields, listing.kind
    if not entry.file:
        problem = f"a transcript with no {kind}. Give a path in `{kind}`, or remove the line."
        raise InputError(problem)
    if listing.need_words and "text" not in fields:
        raise InputError(f"{entry.file} has no transcript. Give one in `text`.")
    whole = part = _recording(entry, table.parent, listing)
    if sliced := _SLICE.fullmatch(fields["audio"]):
        first, count, rate = int(sliced[2]), int(sliced[3]), whole.rate
        part = whole.segment(first / rate, (first + count) / rate)
    if entry.times:
        counted = fields.get("rate") and any(time.unit == "samples" for time in entry.times)
        stated_rate = seconds_of(fields["rate"]) if counted else None
        part = _between_times(part, entry, stated_rate)
    piped = entry.file.endswith("|")
    folders = () if unique or piped else Path(entry.file.lstrip("/")).parent.parts
    recording = "-".join((*folders, whole.path.stem))
    name = fields.get("id") or recording + (f"-{part.start:09.3f}" if part.start else "")
    origin = listing.origin(fields.get("recording") or recording, whole)
    if isinstance(part, FeatureStream) and part.cut_beforehand:
        if named := fields.get("recording"):
            origin = absent_origin(named, origin.channel, table, part)
        else:  # There is no recording to place it in.
            part, name = whole, fields.get("id") or recording
    listing.add(name, fields.get("speaker", ""), fields.get("text", ""), part, origin=origin)


def _between_times(stream: Stream, entry: Entry, rate: float | None) -> Stream:
    """Cut out a row's part. Features that are only as long as that part were cut beforehand."""
    if isinstance(stream, FeatureStream):
        endless = replace(stream, begins=math.inf)
        span = cut(endless, entry.times, rate, entry.speechbrain)
        bounded = any(time.role != "duration" for time in entry.times)
        if span.end is not None and (stream.lasts(span.end - span.start) or not bounded):
            return stream.placed(span.start, span.end)
        return stream.segment(span.start, span.end)
    return cut(stream, entry.times, rate, entry.speechbrain)


def _recording(entry: Entry, folder: Path, listing: Listing) -> Stream:
    if listing.frame_rate:
        return listing.matrix(entry.file, folder)
    piped = entry.file.endswith("|")
    stream = read_pipe(entry.file, folder) if piped else Stream(locate(entry.file, folder))
    if channel := entry.fields.get("channel"):
        return stream.select(None if channel.lower() in _MIXES else channel_of(channel))
    return listing.first_channel(stream) if entry.wenet else stream


def _tell_channels_apart(listing: Listing, unnamed: list[int]) -> None:
    """Add its channel to each default id that clashes, as those of a call's two sides may."""
    counts = Counter(listing.entries[index].id for index in unnamed)
    for index in unnamed:
        utterance = listing.entries[index]
        if counts[utterance.id] > 1 and utterance.origin and utterance.origin.audio.channel:
            name = f"{utterance.id}-{utterance.origin.channel}"
            speaker = name if utterance.speaker == utterance.id else utterance.speaker
            listing.entries[index] = replace(utterance, id=name, speaker=speaker)
