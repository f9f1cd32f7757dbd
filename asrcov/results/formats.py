"""Blocks as Markdown, CSV, LaTeX or HTML. Whatever a user's text holds, it stays text."""

import csv
import io
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from asrcov.base import InputError, listing
from asrcov.results.document import Block, Cell, Heading, Number, Paragraph, Table, text_of
from asrcov.results.load import over_seeds, read_results
from asrcov.results.systems import ResultSet, result_sets
from asrcov.results.tables import sweep_blocks

# An underscore inside a word is no markup, and the terminal reads better without its backslash.
_MARKDOWN_SIGNS = re.compile(r"[\\`*|<\[$~&]|(?<![^\W_])_|_(?![^\W_])")
_TEX_SIGNS = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "*": "{*}"}  # Either would be taken as an option of the \\ before it.
    | {"±": r"$\pm$", "−": "$-$", "τ": r"$\tau$", "Λ": r"$\Lambda$", "×": r"$\times$"}
)


def render(
    folders: Iterable[Path | str],
    format: str = "md",
    *,
    rows: Sequence[str] = (),
    columns: Sequence[str] = (),
    set_name: str | None = None,
) -> str:
    """Return the tables of the results in these folders, or one table pivoted on some keys."""
    if format not in FORMATS:
        raise InputError(f'There is no format "{format}". Choose one of {listing(FORMATS)}.')
    results = read_results(folders)
    if set_name and not any(set_name in result.sets for result in results):
        raise InputError(f"No job was scored on {set_name}. Choose another --set, or leave it out.")
    if not (rows or columns):
        found = result_sets(results, set_name)
        return FORMATS[format]([block for sweep in found for block in sweep_blocks(sweep)])
    from asrcov.results.pivot import pivot_blocks

    systems = results if "seed" in (*rows, *columns) else over_seeds(results)
    sweep = ResultSet(tuple(systems), chosen_set=set_name)
    return FORMATS[format](pivot_blocks(sweep, rows, columns, intervals=format != "csv"))


def markdown(blocks: Sequence[Block]) -> str:
    """Return Markdown whose columns line up in a terminal."""
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(f"## {_markdown_text(text)}")
            case Paragraph(text):
                lines = textwrap.wrap(
                    _markdown_text(text), 100, break_long_words=False, break_on_hyphens=False
                )
                parts.append("\n".join(lines))
            case Table():
                parts.append(_markdown_table(block))
    return "\n\n".join(parts) + "\n"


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


def latex(blocks: Sequence[Block]) -> str:
    """Return a fragment for a document that loads booktabs."""
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(rf"\subsection*{{{_tex_text(text)}}}")
            case Paragraph(text):
                parts.append(_tex_text(text))
            case Table(header, rows):
                head, *body = (" & ".join(map(_tex_text, row)) + r" \\" for row in (header, *rows))
                columns = "".join("r" if numeric else "l" for numeric in block.numeric)
                start = rf"\begin{{tabular}}{{{columns}}}"
                lines = [start, r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
                parts.append("\n".join([*lines, r"\end{tabular}"]))
    return "\n\n".join(parts) + "\n"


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
    """Return a cell that no spreadsheet takes for a formula."""
    text = cell.text.replace(",", "") if isinstance(cell, Number) else cell
    formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if formula and not re.fullmatch(r"[+-][\d.]+%?", text) else text


def _tex_text(cell: Cell) -> str:
    text = text_of(cell).replace("-", "−") if isinstance(cell, Number) else cell
    return " ".join(text.split()).translate(_TEX_SIGNS)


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
