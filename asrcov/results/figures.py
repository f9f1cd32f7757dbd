"""Any plot of some results as one matplotlib figure."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from asrcov.base import InputError, listing
from asrcov.results.charts import Chart, charts
from asrcov.results.covariance_picture import draw_pictures, pictures
from asrcov.results.drawing import draw
from asrcov.results.load import SETS, Result, read_results, varying_keys
from asrcov.results.systems import ResultSet, result_sets
from asrcov.sweep.grid import PLOTS

log = logging.getLogger(__name__)

Folder = str | os.PathLike[str]


def plot(results: pd.DataFrame | Folder | Iterable[Folder], kind: str | None = None) -> Figure:
    """Return a plot of some folders, or of the jobs in some rows of `load_results`.

    `kind` is "gaussians", "parameters", "cost" or a numeric setting, to plot WER against it;
    "objective", "dev_wer" or "likelihood", for training curves; "gain"; or "covariance". By
    default it is the first that the results allow. WER is for test, unless all rows are of dev.
    """
    if isinstance(results, pd.DataFrame):
        return plot_results(*_jobs_of(results), kind)
    folders = [results] if isinstance(results, str | os.PathLike) else results
    return plot_results(read_results(map(Path, folders)), None, kind)


def plot_results(
    results: list[Result], set_name: str | None, kind: str | None, baseline: Sequence[str] = ()
) -> Figure:
    """Return a figure with a panel for each sweep and, of training curves, for each stage."""
    found = result_sets(results, set_name, baseline, means=kind != "seed")
    for choice in [kind] if kind else PLOTS:
        if choice == "covariance":
            if drawn := [picture for sweep in found for picture in pictures(sweep)]:
                return draw_pictures(drawn)
        elif panels := _panels(found, choice):
            _report_omissions(found, panels)
            return draw(panels)
    settings = [key for sweep in found for key in varying_keys(sweep.results)]
    possible = [k for k in dict.fromkeys([*PLOTS, *settings]) if _panels(found, k)]
    possible += ["covariance"] * any(map(pictures, found))
    remedy = f"Choose {listing(possible, 20)}." if possible else "Give a sweep of finished jobs."
    subject = f'no plot of "{kind}"' if kind else "no plot"
    raise InputError(f"These results allow {subject}. {remedy}")


def _panels(found: list[ResultSet], kind: str) -> list[Chart]:
    return [
        replace(chart, title=f"{_name(sweep)}: {chart.title}") if found[1:] else chart
        for sweep in found
        for chart in charts(sweep, kind)
    ]


def _report_omissions(found: list[ResultSet], panels: list[Chart]) -> None:
    jobs = sum(len(sweep.results) for sweep in found)
    drawn = sum(
        len(series.intervals) for chart in panels for series in chart.series if not chart.rows
    )
    if 0 < drawn < jobs:
        log.warning("The plot leaves out %d of %d jobs, which give no point.", jobs - drawn, jobs)


def _name(sweep: ResultSet) -> str:
    if not sweep.experiment:
        return "Other jobs"
    return ", ".join([Path(sweep.experiment.name).stem, sweep.corpus, *sweep.departures()])


def _jobs_of(frame: pd.DataFrame) -> tuple[list[Result], str | None]:
    """Read the rows' jobs again, since a row holds no training curve."""
    if "folder" not in frame or frame.empty:
        raise InputError("There is nothing to plot. Give rows of load_results, with their folder.")
    folders = dict.fromkeys(map(Path, frame["folder"]))
    sets = set(frame.get("set", SETS))
    # A published job's folder lies inside its file.
    places = (next(filter(Path.is_file, folder.parents), folder) for folder in folders)
    results = [result for result in read_results(dict.fromkeys(places)) if result.folder in folders]
    return results, sets.pop() if len(sets) == 1 else None
