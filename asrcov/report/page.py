"""What a sweep leaves for its reader."""

from collections.abc import Sequence
from pathlib import Path

from asrcov.report.formats import render
from asrcov.report.results import Result


def write_report(results: Sequence[Result], folder: Path | str) -> None:
    """Write table.md and report.html."""
    for name, format in {"table.md": "md", "report.html": "html"}.items():
        (Path(folder) / name).write_text(render(results, format), encoding="utf-8")
