"""What a sweep leaves for its reader: table.md, and a report.html that needs no other file."""

import hashlib
import re
import shlex
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from asrcov.base import InputError
from asrcov.base.text import key_of
from asrcov.results.charts import charts
from asrcov.results.formats import fill_template, markdown
from asrcov.results.load import read_results
from asrcov.results.summary import answer_blocks, opening_blocks, sweep_blocks, warning_blocks
from asrcov.results.systems import ResultSet, result_sets
from asrcov.results.tables import table_blocks
from asrcov.sweep.grid import PLOTS

_SOURCES = ("results/*.py", "results/templates/*.*", "sweep/grid*.py", "scoring/*.py")
_PLAIN_PATH = re.compile(r"[\w.]+='[\w./ -]+'")  # Double quotes keep Hydra's own readable.


def write_report(folders: Iterable[Path | str], out_dir: Path | str) -> str:
    """Write table.md and report.html for the results in these folders, and return the former.

    Files that already show these results are left alone, and then matplotlib is not loaded.
    """
    table_path, report_path = Path(out_dir) / "table.md", Path(out_dir) / "report.html"
    found = result_sets(read_results(folders))
    fingerprint = _fingerprint(found)
    with suppress(OSError):
        table = table_path.read_bytes()
        if report_path.read_bytes().endswith(_stamp(fingerprint, table)):
            return table.decode()
    table = _encoded(markdown([block for sweep in found for block in sweep_blocks(sweep)]))
    _write(table_path, table)
    _write(report_path, _encoded(_page(found)) + _stamp(fingerprint, table))
    return table.decode()


def _page(found: Sequence[ResultSet]) -> str:
    from asrcov.results.covariance_picture import pictures
    from asrcov.results.mistakes import mistakes

    sections = [
        {
            "opening": opening_blocks(sweep),
            "command": _command(sweep),
            "answers": [*answer_blocks(sweep), *warning_blocks(sweep)],
            "blocks": table_blocks(sweep),
            "set_name": sweep.set_name,
            "plots": _plots(sweep),
            "pictures": pictures(sweep),
            "mistakes": mistakes(sweep),
        }
        for sweep in found
    ]
    titles = dict.fromkeys(sweep.experiment.title for sweep in found if sweep.experiment)
    return fill_template("report", titles=titles, sections=sections)


def _command(sweep: ResultSet) -> str:
    """Return a command that gives these results."""
    jobs, values = [job for result in sweep.results for job in result.jobs], {}
    for key in dict.fromkeys(key for job in jobs for key in job.overrides):
        given = dict.fromkeys(job.overrides[key] for job in jobs if key in job.overrides)
        values[key] = ",".join(
            dict.fromkeys([*(v for v in jobs[0].swept.get(key, ()) if v in given), *given])
        )
    if sweep.experiment:
        own = {"corpus", "seed", *map(key_of, sweep.departures())}
        values = {"+experiment": sweep.experiment.name} | {
            k: v for k, v in values.items() if k in own
        }
    words = ["asrcov", "run", *["-m"] * bool(jobs[1:]), *map("=".join, values.items())]
    return " ".join(f'"{w}"' if _PLAIN_PATH.fullmatch(w) else shlex.quote(w) for w in words)


def _plots(sweep: ResultSet) -> list[tuple[str, str]]:
    """Return each plot's title and SVG. An ML stage that all jobs share compares nothing."""
    from asrcov.results.drawing import inline_svg

    return [
        (chart.title, inline_svg(chart))
        for kind in dict.fromkeys(
            [
                *["gain"] * (not sweep.experiment),
                *PLOTS[:-1],
                *(sweep.experiment.plots if sweep.experiment else ()),
            ]
        )
        for chart in charts(sweep, kind)
        if chart.is_telling
        if not (kind == "likelihood" and len(sweep.results) > 1 and len(chart.series) == 1)
    ]


def _fingerprint(found: Sequence[ResultSet]) -> bytes:
    """Hash all that a report is made from, its code included."""
    paths = sorted(path for pattern in _SOURCES for path in Path(__file__).parents[1].glob(pattern))
    for folder in (job.folder for sweep in found for r in sweep.results for job in r.jobs):
        paths += sorted([*folder.glob("*.*.txt"), *folder.glob("covariance.json")])
    digest = hashlib.sha256(_encoded(repr(found)))
    for path in paths:
        digest.update(_encoded(path.name) + path.read_bytes())
    return digest.digest()


def _stamp(fingerprint: bytes, table: bytes) -> bytes:
    return f"<!-- {hashlib.sha256(fingerprint + table).hexdigest()} -->\n".encode()


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Give another out_dir.") from None
