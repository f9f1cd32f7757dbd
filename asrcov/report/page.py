"""What a sweep leaves for its reader: table.md, and a report.html that needs no other file."""

import hashlib
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from asrcov.experiment.results import read_results
from asrcov.experiment.sweep import Sweep, sweeps
from asrcov.report.formats import hypertext, markdown
from asrcov.report.plots import PLOTS, charts
from asrcov.report.tables import sweep_blocks

_PACKAGE = Path(__file__).parent
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>
{style}</style>
</head>
<body>
<h1>asrcov report</h1>
{body}</body>
</html>
"""


def write_report(folders: Iterable[Path | str], out_dir: Path | str) -> str:
    """Write table.md and report.html for the results in these folders, and return the former."""
    table, report = Path(out_dir) / "table.md", Path(out_dir) / "report.html"
    found = sweeps(read_results(folders))
    stamp = f"<!-- {_fingerprint(found)} -->\n".encode()
    if table.is_file() and report.is_file() and report.read_bytes().endswith(stamp):
        return table.read_text(encoding="utf-8")
    table.parent.mkdir(parents=True, exist_ok=True)
    blocks = [block for sweep in found for block in sweep_blocks(sweep)]
    table.write_bytes(markdown(blocks).encode())
    titles = dict.fromkeys(sweep.experiment.title for sweep in found if sweep.experiment)
    page = _PAGE.format(
        title=escape("; ".join(titles) or "asrcov report"),
        style=(_PACKAGE / "report.css").read_text(encoding="utf-8"),
        body="".join(map(_section, found)),
    )
    report.write_bytes(page.encode() + stamp)
    return markdown(blocks)


def _section(sweep: Sweep) -> str:
    # These two load numpy and the compiler, which an unchanged report does not need.
    from asrcov.report.covariance_picture import covariance_section
    from asrcov.report.mistakes import mistakes_section

    plots = "".join(chart.svg() for chart in charts(sweep, PLOTS))
    return (
        f"<section>\n{hypertext(sweep_blocks(sweep))}"
        + (f'<h3>Plots</h3>\n<div class="plots">\n{plots}</div>\n' if plots else "")
        + f"{covariance_section(sweep)}{mistakes_section(sweep)}</section>\n"
    )


def _fingerprint(found: Sequence[Sweep]) -> str:
    """Hash all that a report is made from, this package included."""
    paths = sorted([*_PACKAGE.glob("*.py"), *_PACKAGE.glob("*.css")])
    for folder in (result.folder for sweep in found for result in sweep.results):
        paths += sorted([*folder.glob("*.*.txt"), *folder.glob("covariance.json")])
    digest = hashlib.sha256(repr(found).encode())
    for path in paths:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()
