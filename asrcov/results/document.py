"""What a report is made of, whatever its format. All text is plain: each format escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Number:
    """A cell that we wrote from figures, so that it aligns right and needs no escaping."""

    text: str
    best: bool = False


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


Cell = str | Number


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    labels: int = 1
    """How many of the columns name a row."""

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds figures."""
        return [
            any(isinstance(row[i], Number) for row in self.rows) for i in range(len(self.header))
        ]

    def part(self, columns: Sequence[int]) -> "Table":
        rows = [[row[i] for i in columns] for row in self.rows]
        return replace(self, header=[self.header[i] for i in columns], rows=rows)


Block = Heading | Paragraph | Table


def text_of(cell: Cell) -> str:
    return cell.text if isinstance(cell, Number) else cell
