"""What each plot of a sweep shows: WER against a size, a cost or a setting, and training curves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from asrcov.base.text import key_of
from asrcov.results.comparison import Comparison
from asrcov.results.frame import rows_of
from asrcov.results.load import Result, varying_keys
from asrcov.results.systems import ResultSet
from asrcov.sweep.grid import cell_name

Curve = tuple[tuple[float, float], ...]

_MOST_LINES, _MOST_POINTS = 8, 30
_SIZES = {
    "gaussians": ("gaussians_reached", "size", "Gaussians"),
    "parameters": ("parameters", "parameters", "Parameters"),
    "cost": ("multiply_adds", "decoding cost", "Multiply-adds per frame"),
}
_CURVES = {
    "objective": ("objective", "Objective", True),
    "dev_wer": ("dev_wer", "Dev {metric} (%)", True),
    "likelihood": ("objective", "Log-likelihood", False),
}


@dataclass(frozen=True)
class Series:
    label: str
    points: Curve
    intervals: Curve = ()
    """The low and the high end at each point, if the points are error rates."""
    backend: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_x: bool = False
    rows: tuple[str, ...] = ()
    """If there are any, each point has a row of its own, and its interval lies along x."""

    @property
    def is_telling(self) -> bool:
        """Whether it shows more than its table: it has no line of two points, and no tangle."""
        longest = max(len(series.points) for series in self.series)
        if self.rows or longest == 1:
            return 1 < sum(len(series.points) for series in self.series) <= _MOST_POINTS
        return longest > 2 and len(self.series) <= _MOST_LINES


def charts(sweep: ResultSet, kind: str) -> list[Chart]:
    """Return the charts of one of `PLOTS`, or of a numeric setting, if the results hold any."""
    if kind in _CURVES:
        return _training(sweep, *_CURVES[kind])
    if kind == "gain":
        return [c for found in sweep.comparisons.items() if (c := _gains(sweep, *found)).rows]
    if kind in _SIZES:
        return _wer_against(sweep, "gaussians", *_SIZES[kind])
    return _wer_against(sweep, kind, kind, kind, kind)


def _wer_against(
    sweep: ResultSet, along: str, column: str, subject: str, x_label: str
) -> list[Chart]:
    """Plot WER against a figure or a setting, joining the jobs that differ only in `along`."""
    rows: dict[Result, dict[str, Any]] = {
        result: row | {"name": name}
        for name, result in sweep.by_system.items()
        for row in rows_of(result)
        if row["set"] == sweep.set_name and "wer" in row
        if type(row.get(column)) in (int, float) and math.isfinite(row[column])
    }
    if len(xs := {row[column] for row in rows.values()}) < 2:
        return []
    averaged = ["seed"] * any(result.repeats for result in rows)
    keys = [key for key in varying_keys(list(rows)) if key not in (along, *averaged)]
    lines: dict[tuple[str, ...], list[Result]] = {}
    for result in rows:
        lines.setdefault(tuple(map(result.setting, keys)), []).append(result)
    labels = [_label(sweep, jobs, without=(along,)) for jobs in lines.values()]
    # An experiment's own labels name its rows and columns, which other lines cut across.
    if len(set(labels)) < len(labels) or (sweep.experiment and along != "gaussians"):
        labels = [_settings_label(keys, values) for values in lines]
    baseline = min(sweep.comparisons, key=lambda label: key_of(label) == along, default="")
    series, gains = [], sweep.comparisons.get(baseline, {})
    for label, jobs in zip(labels, lines.values(), strict=True):
        line = sorted((rows[job] for job in jobs), key=lambda row: (row[column], row["wer"]))
        points = tuple((row[column], round(row["wer"], 2)) for row in line)
        series.append(
            Series(label, points, tuple(_bar(row, gains) for row in line), _backend(jobs))
        )
    y_label = f"{sweep.set_name.capitalize()} {sweep.metric} (%)"
    x_label += ". Bars are 95% intervals" + f" of the gain over {baseline}." * bool(baseline)
    log_x = min(xs) >= 0 and max(xs) > 4 * min(xs - {0})
    return [Chart(f"{sweep.metric} against {subject}", x_label, y_label, tuple(series), log_x)]


def _bar(row: dict[str, Any], gains: Mapping[str, Comparison]) -> tuple[float, float]:
    """Return the WERs at the ends of a system's gain or, if nothing is compared, of its own."""
    wer, test = row["wer"], gains.get(row["name"])
    ends = (
        (row["wer_low"], row["wer_high"])
        if row["wer_low"] is not None and not gains
        else (wer, wer)
    )
    if test and test.gain and test.gain[0] < 1 and math.isfinite(sum(test.gain)):
        ends = tuple(wer * (1 - end) / (1 - test.gain[0]) for end in test.gain[:0:-1])
    return round(ends[0], 2), round(ends[1], 2)


def _gains(sweep: ResultSet, baseline: str, found: Mapping[str, Comparison]) -> Chart:
    rows, series = list[str](), []
    for cell, gain in ((cell, test.gain) for cell, test in found.items() if test.gain):
        value, low, high = (round(100 * max(min(share, 1), -1), 1) for share in gain)
        backend = _backend([sweep.by_system[name] for name in sweep.cells[cell]])
        series.append(Series(cell, ((value, len(rows)),), ((low, high),), backend))
        rows.append(cell)
    x_label = f"Errors saved on {sweep.set_name} (%), with 95% interval"
    return Chart(f"Gain over {baseline}", x_label, "", tuple(series), rows=tuple(rows))


def _backend(jobs: Sequence[Result]) -> str:
    return backends.pop() if len(backends := {job.setting("backend") for job in jobs}) == 1 else ""


def _settings_label(keys: list[str], values: tuple[str, ...]) -> str:
    return ", ".join(f"{key}={value}" for key, value in zip(keys, values, strict=True) if value)


def _training(sweep: ResultSet, key: str, y_label: str, discriminative: bool) -> list[Chart]:
    """Plot a logged figure, a chart to a stage. A stage that jobs share is drawn once."""
    y_label = y_label.format(metric=sweep.metric)
    stages: dict[str, dict[Curve, list[Result]]] = {}
    for result in sweep.results:
        for stage, steps in result.iterations.items():
            curve = tuple(
                (step.get("passes", number), step[key])
                for number, step in enumerate(steps, 1)
                if math.isfinite(step.get(key, math.nan)) and ("passes" in step) == discriminative
            )
            # Criteria have different scales, so each has its own chart.
            criterion = result.setting("criterion") if discriminative else ""
            name = stage if criterion in ("", "ml", stage) else f"{stage} ({criterion})"
            if len(curve) > 1:
                stages.setdefault(name, {}).setdefault(curve, []).append(result)
    return [
        Chart(
            f"{y_label}: {name}",
            "Passes over the data" if discriminative else "Iteration",
            y_label,
            tuple(
                Series(_label(sweep, jobs), curve, (), _backend(jobs))
                for curve, jobs in curves.items()
            ),
        )
        for name, curves in stages.items()
    ]


def _label(sweep: ResultSet, jobs: list[Result], without: tuple[str, ...] = ()) -> str:
    """Name what these jobs have in common."""
    first, *others = (_label_parts(sweep, job, without) for job in jobs)
    if shared := [part for part in first if all(part in parts for parts in others)]:
        return ", ".join(shared)
    return "All systems" if len(jobs) == len(sweep.results) else f"{len(jobs)} systems"


def _label_parts(sweep: ResultSet, job: Result, without: tuple[str, ...]) -> list[str]:
    if not (experiment := sweep.experiment):
        return sweep.label_parts(job, without)
    entries = {
        cell_name(r.name, c.name): [r, c] for r in experiment.rows for c in experiment.columns
    }
    entries |= {entry.name: [entry] for entry in experiment.beside}
    fill = experiment.setup(sweep.corpus).fill
    return [fill(entry.label) for entry in entries.get(job.system, []) if entry.name] or [
        job.system
    ]
