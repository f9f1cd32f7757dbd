"""Blocks as LaTeX that needs only booktabs, with tables that fit one column of an article."""

import logging
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

from asrcov.results.document import Block, Cell, Heading, Number, Paragraph, Table

_SIGNS = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "*": "{*}"}  # Either would be taken as an option of the \\ before it.
    | {"−": "$-$", "′": "$'$", "ς": r"$\varsigma$", "†": r"$\dagger$"}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
)
_MATHS = "±pm ×times ≥geq ≤leq ≈approx ≠neq ∞infty →to ←gets ∑sum √surd ∂partial ∈in ∼sim"
_SIGNS |= {name[0]: f"$\\{name[1:]}$" for name in _MATHS.split()}

_COLUMN_POINTS, _GAP_POINTS = 228, 6
_NARROW, _WIDE = " .,:;'()[]!|filjtrI-", "mwMW%=+−<>±"
_LABEL_LETTERS = 20


def latex(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(rf"\subsection*{{{_escaped(text)}}}")
            case Paragraph(text):
                parts.append(rf"{{\sloppy {_escaped(text)}\par}}")
            case Table():
                parts += map(_float, _narrow_parts(block))
    text = "\n\n".join(parts) + "\n"
    if odd := "".join(sorted({c for c in text if c > "\u017f" and c not in "–—‘’“”…"})):
        logging.getLogger(__name__).warning("pdfLaTeX cannot set %s. Use XeLaTeX or LuaLaTeX.", odd)
    return text


def _narrow_parts(table: Table) -> Iterator[Table]:
    """Yield runs of columns that each fit the page's column, beside those that name the rows."""
    columns = zip(
        *(_lines(row, table.header is row) for row in (table.header, *table.rows)), strict=True
    )
    widths = [_GAP_POINTS + max(_points(line) for cell in c for line in cell) for c in columns]
    labels = list(range(min(table.labels, len(widths) - 1)))
    runs: list[list[int]] = [[]]
    for column in range(len(labels), len(widths)):
        if runs[-1] and sum(widths[i] for i in (*labels, *runs[-1], column)) > _COLUMN_POINTS:
            runs.append([])
        runs[-1].append(column)
    for run in runs:
        caption = table.caption if run is runs[0] else "Further columns of the table before."
        yield replace(table.part([*labels, *run]), caption=caption)


def _lines(row: Sequence[Cell], heading: bool = False) -> list[list[str]]:
    """Return each cell's lines. Text is wrapped, and a figure is not."""
    width = _LABEL_LETTERS // 2 if heading else _LABEL_LETTERS
    texts = (
        re.sub("=", "= ", cell) if heading and isinstance(cell, str) and len(cell) > width else cell
        for cell in row
    )
    return [
        [cell.text]
        if isinstance(cell, Number)
        else [
            part
            for line in textwrap.wrap(cell, width, break_long_words=False)
            for part in textwrap.wrap(line, _LABEL_LETTERS)
        ]
        or [""]
        for cell in texts
    ]


def _points(line: str) -> float:
    """Return a bound on the width of a line of the small type."""
    return sum(
        3.4 if c in _NARROW else 7.6 if c in _WIDE else 6.6 if c.isupper() else 4.8 for c in line
    )


def _float(table: Table) -> str:
    sides = ["r" if numeric else "l" for numeric in table.numeric]

    def row(cells: Sequence[Cell]) -> str:
        wrapped = _lines(cells, cells is table.header)
        return " & ".join(map(_cell, cells, wrapped, sides)) + r" \\"

    lines = [r"\begin{table}", r"\centering", rf"\caption{{{_escaped(table.caption)}}}"]
    lines += [
        r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{{''.join(sides)}}}",
    ]
    lines += [r"\toprule", row(table.header), r"\midrule", *map(row, table.rows), r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", r"\end{table}"])


def _cell(cell: Cell, lines: list[str], side: str) -> str:
    if isinstance(cell, Number):
        text = _escaped(cell.text.replace("-", "−")).replace("{*}", "$^*$")
        return rf"\textbf{{{text}}}" if cell.best else text
    text = r"\\".join(map(_escaped, lines))
    return rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if lines[1:] else text


def _escaped(text: str) -> str:
    return "".join(_SIGNS.get(letter) or _greek(letter) for letter in " ".join(text.split()))


def _greek(letter: str) -> str:
    if not (
        found := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    ):
        return letter
    name = found[2].lower().replace("lamda", "lambda")
    return f"$\\{name if found[1] == 'SMALL' else name.capitalize()}$"
