"""Blocks as Markdown, CSV, LaTeX or HTML. Whatever a user's text holds, it stays text."""

import csv
import io
import re
import textwrap
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from asrcov.results.document import Block, Cell, Heading, Number, Paragraph, Table, text_of
from asrcov.results.latex import latex

# An underscore inside a word is no markup, and the terminal reads better without its backslash.
_MARKDOWN_SIGNS = re.compile(r"[\\`*|<\[$~&]|(?<![^\W_])_|_(?![^\W_])")


def markdown(blocks: Sequence[Block]) -> str:
    """Return Markdown whose columns line up in a terminal."""
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(f"## {_markdown_text(text)}")
            case Paragraph(text):
                parts.append(_wrapped(text))
            case Table():
                parts += [_wrapped(block.caption), _markdown_table(block)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _wrapped(text: str) -> str:
    return textwrap.fill(_markdown_text(text), 100, break_long_words=False, break_on_hyphens=False)


def comma_separated(blocks: Sequence[Block]) -> str:
    """Return the tables alone, a blank line apart, each experiment's under its title."""
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(_csv_rows([[text]]))
            case Table(header, rows):
                parts.append(_csv_rows([header, *rows]))
    return "\n".join(parts)


def hypertext(blocks: Sequence[Block]) -> str:
    """Return a fragment of HTML."""
    return fill_template("blocks", blocks=blocks)


FORMATS: dict[str, Callable[[Sequence[Block]], str]] = {
    "md": markdown,
    "csv": comma_separated,
    "tex": latex,
    "html": hypertext,
}


def _markdown_text(cell: Cell) -> str:
    if isinstance(cell, Number):
        return cell.text
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", " ".join(cell.split()))


def _markdown_table(table: Table) -> str:
    head, *body = ([_markdown_text(cell) for cell in row] for row in (table.header, *table.rows))
    widths = [max(3, *map(len, column)) for column in zip(head, *body, strict=True)]
    columns = list(zip(widths, table.numeric, strict=True))
    rule = ["-" * (width - 1) + (":" if right else "-") for width, right in columns]
    lines = (
        " | ".join(
            text.rjust(width) if right else text.ljust(width)
            for text, (width, right) in zip(row, columns, strict=True)
        )
        for row in (head, rule, *body)
    )
    return "\n".join(f"| {line} |" for line in lines)


def _csv_rows(rows: Sequence[Sequence[Cell]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_csv_text, row) for row in rows)
    return stream.getvalue()


def _csv_text(cell: Cell) -> str:
    """Return a cell that no spreadsheet can run. A number or an id such as `-a1` stays as it is."""
    text = cell.text.replace(",", "") if isinstance(cell, Number) else cell
    formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if formula and not re.fullmatch(r"[+-][\w.-]*%?", text) else text


# HTML from the templates, in which all text is escaped.


def fill_template(name: str, **values: object) -> str:
    return str(_environment().get_template(f"{name}.html.jinja").render(values))


@cache
def _environment() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("asrcov.results"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text_of"] = text_of
    environment.tests["heading"] = lambda block: isinstance(block, Heading)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    return environment
