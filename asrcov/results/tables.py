"""The tables of a sweep: an experiment's layout beside the paper's, and the plain table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from asrcov.base import listing
from asrcov.results.claims import claim_blocks, comparison_blocks
from asrcov.results.document import Block, Cell, Heading, Number, Paragraph, Table
from asrcov.results.load import SETS, Result
from asrcov.results.systems import ResultSet, Row
from asrcov.sweep.grid import AVERAGE, Experiment, GridEntry, cell_name


def sweep_blocks(sweep: ResultSet) -> list[Block]:
    if not (experiment := sweep.experiment):
        seeded = any(result.repeats for result in sweep.results)
        return [*plain_blocks(sweep), *(comparison_blocks(sweep) if seeded else [])]
    about = (experiment.source, experiment.differences)
    return [
        Heading(f"{experiment.title} ({sweep.corpus})"),
        *(Paragraph(text) for text in about if text),
        *layout_blocks(sweep, experiment),
        *claim_blocks(sweep),
        *plain_blocks(sweep),
    ]


def layout_blocks(sweep: ResultSet, experiment: Experiment) -> list[Block]:
    """Return the grid, the systems beside it, and the same on dev if the paper has two sets."""
    blocks = [Paragraph(_caption(sweep)), *_grids(sweep, experiment, sweep.set_name)]
    if experiment.dev_paper and sweep.set_name != "dev":
        caption = "The same on dev, which made the systems' choices, beside the paper's other set."
        blocks += [Paragraph(caption), *_grids(sweep, experiment, "dev")]
    return blocks


def run_note(sweep: ResultSet) -> str:
    """Say how an experiment's systems were made, from their results and not from its file."""
    notes, results = [], sweep.results
    if (folds := results[0].setting("corpus.cross_validation")) not in ("", "0"):
        notes.append(f"It is pooled over {folds} folds of the training speakers.")
    if any(result.setting("shared_lattices").lower() == "true" for result in results):
        notes.append("A search scores only the states near the lattices of its diagonal ML system.")
    by_systems: dict[str, list[str]] = {}
    for setting, systems in sweep.departures().items():
        by_systems.setdefault(_which(sweep, systems), []).append(setting)
    if by_systems:
        settings = " and ".join(" ".join(by_systems[some]) + some for some in sorted(by_systems))
        notes.append(f"Run with {settings}, unlike the experiment's file.")
    if len({job.numerics for result in results for job in result.jobs if not job.error}) > 1:
        notes.append("Its systems come from different versions of the numerics.")
    return " ".join(notes)


def _which(sweep: ResultSet, systems: list[str]) -> str:
    """Name these systems of the grid or the others, whichever are fewer, unless they are all."""
    if not (
        rest := [name for name in sweep.by_system if name in sweep.cells and name not in systems]
    ):
        return ""
    return (
        f" (except {listing(rest)})" if len(rest) < len(systems) else f" (for {listing(systems)})"
    )


def _caption(sweep: ResultSet) -> str:
    caption = wer_caption(sweep.set_name, sweep.metric)
    seeds = seed_note(sweep) or "With one seed, intervals leave out the noise of training."
    return f"{caption} {seeds} {run_note(sweep)}".strip()


def _grids(sweep: ResultSet, experiment: Experiment, set_name: str) -> list[Block]:
    columns = [
        replace(c, label=sweep.metric) if c.label == "WER" else c for c in experiment.columns
    ]
    columns += [GridEntry(AVERAGE, "Average", "")] * bool(experiment.average)
    alone = [GridEntry("", sweep.metric, "")]
    tables = [
        _grid(sweep, experiment, set_name, experiment.heading, experiment.rows, columns),
        _grid(sweep, experiment, set_name, "System", experiment.beside, alone),
    ]
    return [table for table in tables if table.rows]


def plain_blocks(sweep: ResultSet) -> list[Block]:
    """Return a row for each system, and the reason of each failure."""
    main = sweep.set_name
    rates = (f"Dev {sweep.metric}", f"Test {sweep.metric}")
    header = [*sweep.settings, "Gaussians", "Parameters", *rates, "95% interval"]
    by_set = {name: sweep.rows(name) for name in SETS}
    rows = [
        [
            *(column[job] for column in sweep.settings.values()),
            *_figures(result, {name: rows[job] for name, rows in by_set.items()}, main),
            *_seeds(result, main),
        ]
        for job, result in enumerate(sweep.results)
    ]
    units = sorted({row["interval_unit"] for row in by_set[main] if "wer" in row})
    note = (
        f"{sweep.metric} is in percent. The interval is for {main}, by a bootstrap over each "
        f"{' or '.join(units)}. LL is the held-out log-likelihood per frame. {seed_note(sweep)}"
    ).strip()
    return [
        Table(
            [*header, "LL", "Seconds", "Seeds", "Range over seeds"], rows
        ).without_empty_columns(),
        *[Paragraph(note)] * bool(units),
        *failure_blocks(sweep),
    ]


def failure_blocks(sweep: ResultSet) -> list[Block]:
    return [
        Paragraph(f"Failed: {sweep.label(result, job)}: {job.error}")
        for result in sweep.results
        for job in result.jobs
        if job.error
    ]


def seed_note(sweep: ResultSet) -> str:
    """Say what the figures are means of, if any system has several seeds."""
    counts = [len(result.by_seed) for result in sweep.results if not result.error]
    if max(counts, default=0) < 2:
        return ""
    seeds = " to ".join(map(str, sorted({min(counts), max(counts)})))
    note = f"Figures are means over {seeds} seeds, and intervals cover the seeds too"
    return note + (", where there are several." if min(counts) < 2 else ".")


def wer_caption(set_name: str, metric: str) -> str:
    subject = f"{set_name.capitalize()} {metric}".strip()
    return f"{subject} in percent, ± half the width of its 95% interval."


def wer_cell(wer: float, interval: tuple[float, float] | None) -> Number:
    reach = f" ±{(interval[1] - interval[0]) / 2:.1f}" if interval else ""
    return Number(f"{wer:.2f}{reach}")


def _grid(
    sweep: ResultSet,
    experiment: Experiment,
    set_name: str,
    heading: str,
    rows: Sequence[GridEntry],
    columns: Sequence[GridEntry],
) -> Table:
    fill = experiment.setup(sweep.corpus).fill
    by_system = {row["system"]: row for row in sweep.rows(set_name) if row}
    body = []
    for row in rows:
        cells: list[Cell] = []
        for name in (cell_name(row.name, column.name) for column in columns):
            figure = sweep.printed(name, set_name)
            printed = Number(figure) if figure.replace(".", "", 1).isdecimal() else figure
            shown = name in sweep.cells or "wer" in by_system.get(name, {})
            cells += [_wer(sweep, by_system, name, set_name), printed] if shown else ["", ""]
        if any(cells):
            body.append([fill(row.label), *cells])
    header = [text for column in columns for text in (fill(column.label), experiment.reference)]
    return Table([heading, *header], body).without_empty_columns()


def _wer(sweep: ResultSet, rows: Mapping[str, Row], cell: str, set_name: str) -> Cell:
    """Return a system's figure from its row. An average resamples its systems' groups together."""
    if "wer" in (row := rows.get(cell, {})):
        return wer_cell(row["wer"], _interval(row))
    if estimate := sweep.estimate(cell, set_name):
        return wer_cell(estimate.wer, estimate.interval)
    failed = any("failure" in rows.get(system, {}) for system in sweep.cells[cell])
    return "failed" if failed else "not run"


def _interval(row: Row) -> tuple[float, float] | None:
    return (row["wer_low"], row["wer_high"]) if "wer_low" in row else None


def _figures(result: Result, by_set: Mapping[str, Row], main: str) -> list[Cell]:
    if result.error:
        return ["", "", *("failed" if name == main else "" for name in SETS), "", "", ""]
    row, sizes = by_set[main], by_set["dev"] or by_set["test"]
    return [
        _number(sizes, "gaussians_reached", ","),
        _number(sizes, "parameters", ","),
        *(_number(by_set[name], "wer", ".2f") for name in SETS),
        Number(f"{ends[0]:.2f} to {ends[1]:.2f}") if (ends := _interval(row)) else "",
        _number(row, "log_likelihood", ".2f"),
        _number(sizes, "seconds", ".1f"),
    ]


def _seeds(result: Result, set_name: str) -> list[Cell]:
    if not (result.repeats and set_name in result.sets):
        return ["", ""]
    rates = [job.sets[set_name].wer for job in result.by_seed.values()]
    return [Number(str(len(rates))), Number(f"{min(rates):.2f} to {max(rates):.2f}")]


def _number(row: Row, column: str, form: str) -> Cell:
    return Number(format(row[column], form)) if column in row else ""
