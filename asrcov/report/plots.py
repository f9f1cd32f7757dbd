"""The plots of a sweep: WER against a model's size or cost, and training curves."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from asrcov.experiment.grid import cell_name
from asrcov.experiment.results import Result, varying_keys
from asrcov.experiment.sweep import Sweep
from asrcov.report.chart import Chart, Series

Curve = tuple[tuple[float, float], ...]


def charts(sweep: Sweep, kinds: Iterable[str]) -> list[Chart]:
    """Return the charts of these kinds for which the results hold data."""
    return [chart for kind in kinds for chart in PLOTS[kind](sweep)]


def _wer_against(field: str, title: str, x_label: str, sweep: Sweep) -> list[Chart]:
    """Plot WER against a field of the results, joining the systems that differ only in size."""
    scored = [result for result in sweep.results if sweep.set_name in result.sets]
    if len({getattr(result, field) for result in scored}) < 2:
        return []
    keys = [key for key in varying_keys(scored) if key != "gaussians"]
    lines: dict[tuple[str, ...], list[Result]] = {}
    for result in scored:
        lines.setdefault(tuple(map(result.setting, keys)), []).append(result)
    series = [
        Series(
            _label(sweep, line, without=("gaussians",)),
            sorted((getattr(result, field), result.sets[sweep.set_name].wer) for result in line),
        )
        for line in lines.values()
    ]
    return [Chart(title, x_label, f"{sweep.set_name.capitalize()} WER (%)", series, log_x=True)]


def _training(key: str, y_label: str, discriminative: bool, sweep: Sweep) -> list[Chart]:
    """Plot a logged figure, a chart to a stage. A stage that jobs share is drawn once."""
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
            [Series(_label(sweep, jobs), curve) for curve, jobs in curves.items()],
        )
        for name, curves in stages.items()
    ]


def _label(sweep: Sweep, jobs: list[Result], without: tuple[str, ...] = ()) -> str:
    """Name what these jobs have in common."""
    first, *others = (_label_parts(sweep, job, without) for job in jobs)
    if shared := [part for part in first if all(part in parts for parts in others)]:
        return ", ".join(shared)
    return "All systems" if len(jobs) == len(sweep.results) else f"{len(jobs)} systems"


def _label_parts(sweep: Sweep, job: Result, without: tuple[str, ...]) -> list[str]:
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


PLOTS: dict[str, Callable[[Sweep], list[Chart]]] = {
    "gaussians": partial(_wer_against, "gaussians", "WER against size", "Gaussians"),
    "parameters": partial(_wer_against, "parameters", "WER against parameters", "Parameters"),
    "cost": partial(
        _wer_against, "multiply_adds", "WER against decoding cost", "Multiply-adds per frame"
    ),
    "objective": partial(_training, "objective", "Objective", True),
    "dev_wer": partial(_training, "dev_wer", "Dev WER (%)", True),
    "likelihood": partial(_training, "objective", "Log-likelihood", False),
}
