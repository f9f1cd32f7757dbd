"""Which samples a manifest's row means, from its columns of times in any unit."""

import contextlib
import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from asrcov.base.errors import InputError
from asrcov.corpus.readers.listing import seconds_of
from asrcov.corpus.readers.streams import Stream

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
