"""Rows of text that line up in a terminal."""

import unicodedata
from collections.abc import Iterable, Sequence


def columns(rows: Iterable[Sequence[object]], *, left: int = 1, gap: str = "  ") -> str:
    """Return the rows as lines. The first `left` columns are flush left, the rest flush right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(index: int, cell: str) -> str:
        padding = " " * (widths[index] - _width(cell))
        return cell + padding if index < left else padding + cell

    return "\n".join(gap.join(map(padded, range(len(row)), row)).rstrip() for row in cells)


def _width(text: str) -> int:
    visible = (sign for sign in text if not unicodedata.combining(sign))
    return sum(1 + (unicodedata.east_asian_width(sign) in "WF") for sign in visible)
