"""The tables of a sweep: an experiment's layout beside the paper's, and the plain table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from asrcov.experiment.grid import AVERAGE, Entry, Experiment, cell_name
from asrcov.experiment.results import SETS, Result
from asrcov.experiment.sweep import Row, Sweep
from asrcov.report.claims import claim_blocks
from asrcov.report.document import Block, Cell, Heading, Number, Paragraph, Table


def sweep_blocks(sweep: Sweep) -> list[Block]:
    if not (experiment := sweep.experiment):
        return plain_blocks(sweep)
    about = (experiment.source, experiment.differences)
    return [
        Heading(f"{experiment.title} ({sweep.corpus})"),
        *(Paragraph(text) for text in about if text),
        *layout_blocks(sweep, experiment),
        *claim_blocks(sweep, experiment.claims),
        *plain_blocks(sweep),
    ]


def layout_blocks(sweep: Sweep, experiment: Experiment) -> list[Block]:
    """Return the grid, and the systems beside it."""
    columns = [
        replace(c, label=sweep.metric) if c.label == "WER" else c for c in experiment.columns
    ]
    columns += [Entry(AVERAGE, "Average", "")] * bool(experiment.average)
    tables = [
        _grid(sweep, experiment, experiment.heading, experiment.rows, columns),
        _grid(sweep, experiment, "System", experiment.beside, [Entry("", sweep.metric, "")]),
    ]
    caption = wer_caption(sweep.set_name, sweep.metric)
    first = sweep.results[0]
    if (folds := first.setting("corpus.cross_validation")) not in ("", "0"):
        caption += f" It is pooled over {folds} folds of the training speakers."
    whole = [r.system for r in sweep.results if r.setting("shared_lattices").lower() != "true"]
    if len(whole) < len(sweep.results):
        caption += (
            " Systems rescore the lattices of one large diagonal system, which narrows the gaps "
            f"between them; {', '.join(whole) or 'shared_lattices=false'} "
            f"{'search' if whole[1:] else 'searches'} the whole graph."
        )
    if departures := sweep.departures():
        caption += f" Run with {' '.join(departures)}, unlike the experiment's file."
    return [Paragraph(caption), *(table for table in tables if table.rows)]


def plain_blocks(sweep: Sweep) -> list[Block]:
    """Return a row for each job, and the reason of each failure."""
    main = sweep.set_name
    rates = (f"Dev {sweep.metric}", f"Test {sweep.metric}")
    header = [*sweep.settings, "Gaussians", "Parameters", *rates, "95% interval"]
    by_set = {name: sweep.rows(name) for name in SETS}
    rows = [
        [
            *(column[job] for column in sweep.settings.values()),
            *_figures(result, {name: rows[job] for name, rows in by_set.items()}, main),
        ]
        for job, result in enumerate(sweep.results)
    ]
    units = sorted({row["interval_unit"] for row in by_set[main] if "wer" in row})
    note = (
        f"{sweep.metric} is in percent. The interval is for {main}, by a bootstrap over each "
        f"{' or '.join(units)}. LL is the held-out log-likelihood per frame."
    )
    return [
        Table([*header, "LL", "Seconds"], rows).without_empty_columns(),
        *[Paragraph(note)] * bool(units),
        *failure_blocks(sweep),
    ]


def failure_blocks(sweep: Sweep) -> list[Block]:
    return [Paragraph(f"Failed: {sweep.label(r)}: {r.error}") for r in sweep.results if r.error]


def wer_caption(set_name: str, metric: str) -> str:
    subject = f"{set_name.capitalize()} {metric}".strip()
    return f"{subject} in percent, ± half the width of its 95% interval."


def wer_cell(wer: float, interval: tuple[float, float] | None) -> Number:
    reach = f" ±{(interval[1] - interval[0]) / 2:.1f}" if interval else ""
    return Number(f"{wer:.2f}{reach}")


def _grid(
    sweep: Sweep,
    experiment: Experiment,
    heading: str,
    rows: Sequence[Entry],
    columns: Sequence[Entry],
) -> Table:
    fill = experiment.setup(sweep.corpus).fill
    by_system = {row["system"]: row for row in sweep.rows(sweep.set_name) if row}
    body = []
    for row in rows:
        cells: list[Cell] = []
        for name in (cell_name(row.name, column.name) for column in columns):
            figure = fill(experiment.paper.get(name, ""))
            printed = Number(figure) if figure.replace(".", "", 1).isdecimal() else figure
            cells += [_wer(sweep, by_system, name), printed] if name in sweep.cells else ["", ""]
        if any(cells):
            body.append([fill(row.label), *cells])
    header = [text for column in columns for text in (fill(column.label), experiment.reference)]
    return Table([heading, *header], body).without_empty_columns()


def _wer(sweep: Sweep, rows: Mapping[str, Row], cell: str) -> Cell:
    """Return a system's figure from its row. An average resamples its systems' groups together."""
    if "wer" in (row := rows.get(cell, {})):
        return wer_cell(row["wer"], _interval(row))
    if estimate := sweep.estimate(cell, sweep.set_name):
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


def _number(row: Row, column: str, form: str) -> Cell:
    return Number(format(row[column], form)) if column in row else ""
