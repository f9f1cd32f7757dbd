"""Rows of CSV, TSV and JSON Lines files. Every value stays text, be it `007` or `NULL`."""

import contextlib
import csv
import itertools
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from asrcov.base.errors import InputError
from asrcov.base.text import read_lines
from asrcov.corpus.readers.listing import Listing

Row = dict[str, Any]
Lines = Iterator[tuple[int, str]]

_DELIMITERS = "\t,;|"
_TITLE_LINES = 20


def json_rows(path: Path, listing: Listing) -> Iterator[tuple[int, Row]]:
    """Yield each line's number and object."""
    for number, line in read_lines(path, verbatim=True):
        row = None
        with contextlib.suppress(ValueError, RecursionError):
            parsed = json.loads(line, parse_int=str, parse_float=str, parse_constant=str)
            # An escape can spell what no text file holds: a NUL, or half a surrogate pair.
            row = None if b"\\u0000" in json.dumps(parsed, ensure_ascii=False).encode() else parsed
        if isinstance(row, dict):
            yield number, row
        else:
            listing.problems.append(f"{path}:{number}: this is not JSON. Write one object a line.")


def delimited_rows(
    path: Path, listing: Listing, meaning: Callable[[str], str | None], required: set[str]
) -> Iterator[tuple[int, list[tuple[str, str]]]]:
    """Yield each row's line number and (column, cell) pairs, from below the header row.

    `meaning` gives the field that a column holds, if any. The header has all `required` fields.
    """
    lines = read_lines(path, verbatim=True)
    candidates = (
        (delimiter, [cell.strip().strip('"') for cell in line.split(delimiter)])
        for _, line in itertools.islice(lines, _TITLE_LINES)
        for delimiter in _DELIMITERS
    )
    headers = (found for found in candidates if required <= set(map(meaning, found[1])))
    delimiter, header = next(headers, ("", []))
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
                f"{path}:{number}: the row has {len(cells)} fields and the header {width}. "
                f"Fill in every column, and quote any field that holds {delimiter!r}."
            )
        else:
            yield number, list(zip(header, cells, strict=False))


def _tabbed(lines: Lines) -> Iterator[tuple[int, list[str]]]:
    """Split at every tab: Common Voice's sentences have quotation marks that never close."""
    for number, line in lines:
        cells = line.split("\t")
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
    except csv.Error:
        problem = 'a quoted field is not closed. Write a quotation mark inside quotes as "".'
        raise InputError.at(path, numbers[0], problem) from None
