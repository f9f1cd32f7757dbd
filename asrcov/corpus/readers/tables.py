"""Rows of CSV, TSV, JSON and Parquet files. Every value stays text, be it `007` or `NULL`."""

import contextlib
import csv
import itertools
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from asrcov.base import InputError, counted, read_lines
from asrcov.base.archive import write_atomically
from asrcov.base.folders import cache_folder
from asrcov.base.text import decoded_blocks
from asrcov.corpus.audio.fingerprints import file_fingerprint
from asrcov.corpus.readers.listing import Listing

Row = dict[str, Any]
Lines = Iterator[tuple[int, str]]

MAX_JSON_CHARACTERS = 500_000_000
"""Of a file that is one JSON value, and so is parsed whole."""

UNPACKED = "unpacked from the table"
"""A key of each row whose audio is its own, and so is already cut."""

_JSON = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_DELIMITERS = "\t,;|"
_TITLE_LINES = 20


def first_characters(path: Path) -> str:
    """Return the start of a text file from its first mark, however long its lines are."""
    return next((text for block in decoded_blocks(path) if (text := block.lstrip())), "")


def json_rows(path: Path, listing: Listing) -> Iterator[tuple[int, Row]]:
    """Yield each object and its line's number: of JSON Lines, an array, or an object of ids."""
    lined = re.match(r"[^\[\r\n][^\r\n]++[\r\n]++\{", first_characters(path))
    for number, row in _json_lines(path) if lined else _json_document(path):
        if isinstance(row, dict) and _is_text(row):
            yield number, row
        else:
            remedy = "Write one object a line, or an array of them."
            listing.problems.append(f"{path}:{number}: this is not JSON for an utterance. {remedy}")


def _is_text(row: Row) -> bool:
    """An escape can spell what no text file holds: a NUL, or half a surrogate pair."""
    with contextlib.suppress(ValueError, RecursionError):
        return b"\\u0000" not in json.dumps(row, ensure_ascii=False).encode()
    return False


def _json_lines(path: Path) -> Iterator[tuple[int, Any]]:
    for number, line in read_lines(path, verbatim=True):
        row = None
        with contextlib.suppress(ValueError, RecursionError):
            row = _JSON.decode(line.strip())
        yield number, row


def _json_document(path: Path) -> Iterator[tuple[int, Any]]:
    text, number, counted = _whole_text(path), 1, 0
    try:
        for at, row in _entries(text):
            number, counted = number + text.count("\n", counted, at), at
            yield number, row
    except json.JSONDecodeError as error:
        problem = f"this is not JSON ({error.msg.lower()}, column {error.colno}). Correct it."
        raise InputError.at(path, error.lineno, problem) from None
    except RecursionError:
        problem = f"the JSON nests past Python's limit of {sys.getrecursionlimit():,}. Flatten it."
        raise InputError.at(path, number, problem) from None


def _whole_text(path: Path) -> str:
    blocks, size = [], 0
    for block in decoded_blocks(path):
        if (size := size + len(block)) > MAX_JSON_CHARACTERS:
            problem = f"one JSON value has over {MAX_JSON_CHARACTERS:,} characters."
            raise InputError.at(path, None, f"{problem} Write one object a line.")
        blocks.append(block)
    return re.sub(r"\r\n?", "\n", "".join(blocks))


def _entries(text: str) -> Iterator[tuple[int, Any]]:
    """Yield the rows of a JSON text, each with its position."""
    for at, value in _values(text, 0):
        if isinstance(value, list):
            yield from _values(text, at + 1)
        elif isinstance(value, dict) and {type(row) for row in value.values()} == {dict}:
            members = _values(text, at + 1)  # SpeechBrain's form: ids and rows, by turns.
            for (place, name), (_, row) in zip(members, members, strict=False):
                yield place, {"ID": name} | row if isinstance(row, dict) else row
        else:
            yield at, value


def _values(text: str, at: int) -> Iterator[tuple[int, Any]]:
    """Yield successive values and their positions, up to the end of what encloses them."""
    enclosed = at > 0
    while (gap := _BETWEEN_VALUES.match(text, at)) and (start := gap.end()) < len(text):
        if enclosed and text[start] in "]}":
            return
        value, at = _JSON.raw_decode(text, start)
        yield start, value


def header_in(
    lines: Lines, meaning: Callable[[str], str | None], required: set[str]
) -> tuple[str, list[str]]:
    """Return the delimiter and the names of the first row that has all the `required` fields."""
    candidates = (
        (delimiter, [cell.strip().strip('"') for cell in line.split(delimiter)])
        for _, line in itertools.islice(lines, _TITLE_LINES)
        for delimiter in _DELIMITERS
    )
    return next((c for c in candidates if required <= set(map(meaning, c[1]))), ("", []))


def delimited_rows(
    path: Path, listing: Listing, meaning: Callable[[str], str | None], required: set[str]
) -> Iterator[tuple[int, list[tuple[str, str]]]]:
    """Yield each row's line number and (column, cell) pairs, from below the header row.

    `meaning` gives the field that a column holds, if any. The header has all `required` fields.
    """
    lines = read_lines(path, verbatim=True)
    delimiter, header = header_in(lines, meaning, required)
    if not header:
        remedy = f"Name the columns, with at least {' and '.join(sorted(required))}."
        raise InputError.at(path, None, f"no header row is found. {remedy}")
    width = max(index for index, name in enumerate(header) if name) + 1
    least = max(index for index, name in enumerate(header) if meaning(name)) + 1
    for number, cells in _tabbed(lines) if delimiter == "\t" else _quoted(path, lines, delimiter):
        if not "".join(cells).strip():
            continue
        if len(cells) < least or "".join(cells[width:]).strip():
            listing.problems.append(
                f"{path}:{number}: the row has {counted(len(cells), 'field')} and the header "
                f"{width}. Fill in every column, and quote any field that holds {delimiter!r}."
            )
        else:
            yield number, list(zip(header, cells, strict=False))


def plain_rows(path: Path) -> Iterator[list[str]]:
    """Yield the cells of a table with no header, or else each line's first word and the rest."""
    lines = list(read_lines(path))
    first = lines[0][1] if lines else ""
    found = re.search("(\t)", first) or re.match(r'\s*(?:"[^"]*"|[^\s,;|]+)\s*([,;|])', first)
    rows: Iterable[tuple[int, list[str]]]
    if not found:
        rows = ((number, line.split(maxsplit=1)) for number, line in lines)
    elif found[1] in "\t|":
        rows = _tabbed(iter(lines), found[1])
    else:
        rows = list(_quoted(path, iter(lines), found[1]))
        if len({len(cells) for _, cells in rows}) > 1:  # The sentences' own commas are not quoted.
            rows = ((number, line.split(found[1], 1)) for number, line in lines)
    return ([cell.strip() for cell in cells] for _, cells in rows if "".join(cells).strip())


def _tabbed(lines: Lines, mark: str = "\t") -> Iterator[tuple[int, list[str]]]:
    """Split at every tab: Common Voice's sentences have quotation marks that never close."""
    for number, line in lines:
        cells = line.split(mark)
        quoted = (re.fullmatch(r'"((?:[^"]|"")*+)"', cell) for cell in cells)
        yield (
            number,
            [q[1].replace('""', '"') if q else c for q, c in zip(quoted, cells, strict=True)],
        )


def _quoted(path: Path, lines: Lines, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    numbers: list[int] = []  # Of the lines of the row being read.

    def texts() -> Iterator[str]:
        for number, line in lines:
            numbers.append(number)
            yield line.rstrip() + "\n"

    try:
        for cells in csv.reader(texts(), delimiter=delimiter, skipinitialspace=True, strict=True):
            yield numbers[0], cells
            numbers.clear()
    except csv.Error as error:
        problem = 'a quoted field is not closed. Write a quotation mark inside quotes as "".'
        if "field limit" in str(error):
            problem = (
                f"a field is too long, at over {csv.field_size_limit():,} characters. "
                "Close its quotation marks if they are open, or cut the utterance into segments."
            )
        raise InputError.at(path, numbers[0], problem) from None


def parquet_rows(path: Path) -> Iterator[tuple[int, Row]]:
    """Yield each row. Audio that it holds is unpacked into the cache, and given as a path."""
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        problem = "reading Parquet needs pyarrow. Run `pip install pyarrow`."
        raise InputError.at(path, None, problem) from None
    folder = cache_folder() / "parquet" / file_fingerprint(path)
    try:
        batches = parquet.ParquetFile(path).iter_batches(batch_size=100)
        for number, row in enumerate((row for b in batches for row in b.to_pylist()), 1):
            own = {key: str(v) for key, v in row.items() if isinstance(v, str | int | float)}
            for stored in (v for v in row.values() if isinstance(v, dict) and "path" in v):
                own["audio"] = stored["path"]
                if stored.get("bytes"):
                    name = Path(stored["path"] or f"{path.stem}-{number}.wav")
                    file = folder / f"{number}{name.suffix}"
                    if not file.exists():
                        write_atomically(file, [stored["bytes"]])
                    own["id"] = name.stem if stored["path"] else own.get("id", name.stem)
                    own |= {"audio": str(file), "recording_id": own["id"], UNPACKED: ""}
            yield number, own
    except (ArrowException, OSError):
        problem = "this Parquet file is cut short or damaged. Download it again."
        raise InputError.at(path, None, problem) from None
