"""The tables of a sweep: an experiment's layout beside the paper's, and the plain table."""

from collections.abc import Sequence

from asrcov.experiment.estimates import Estimate
from asrcov.experiment.grid import AVERAGE, Entry, Experiment, cell_name
from asrcov.experiment.results import Result
from asrcov.experiment.sweep import Sweep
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
    columns = [*experiment.columns, *[Entry(AVERAGE, "Average", "")] * bool(experiment.average)]
    tables = [
        _grid(sweep, experiment, experiment.heading, experiment.rows, columns),
        _grid(sweep, experiment, "System", experiment.beside, [Entry("", "WER", "")]),
    ]
    caption = f"{sweep.set_name.capitalize()} WER in percent, ± half the width of its 95% interval."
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
    header = [*sweep.settings, "Gaussians", "Parameters", "Dev WER", "Test WER", "95% interval"]
    rows = [
        [*settings, *_figures(result, main)]
        for result, *settings in zip(sweep.results, *sweep.settings.values(), strict=True)
    ]
    units = sorted({result.sets[main].unit for result in sweep.results if main in result.sets})
    note = (
        f"WER is in percent. The interval is for {main}, by a bootstrap over each "
        f"{' or '.join(units)}. LL is the held-out log-likelihood per frame."
    )
    return [
        Table([*header, "LL", "Seconds"], rows).without_empty_columns(),
        *[Paragraph(note)] * bool(units),
        *(Paragraph(f"Failed: {sweep.label(r)}: {r.error}") for r in sweep.results if r.error),
    ]


def _grid(
    sweep: Sweep,
    experiment: Experiment,
    heading: str,
    rows: Sequence[Entry],
    columns: Sequence[Entry],
) -> Table:
    fill = experiment.setup(sweep.corpus).fill
    body = []
    for row in rows:
        cells: list[Cell] = []
        for name in (cell_name(row.name, column.name) for column in columns):
            figure = fill(experiment.paper.get(name, ""))
            printed = Number(figure) if figure.replace(".", "", 1).isdecimal() else figure
            cells += [_wer(sweep, name), printed] if name in sweep.cells else ["", ""]
        if any(cells):
            body.append([fill(row.label), *cells])
    header = [text for column in columns for text in (fill(column.label), experiment.reference)]
    return Table([heading, *header], body).without_empty_columns()


def _wer(sweep: Sweep, cell: str) -> Cell:
    if not (estimate := sweep.estimate(cell, sweep.set_name)):
        failed = any(result.error for result in sweep.results if result.system in sweep.cells[cell])
        return "failed" if failed else "not run"
    reach = f" ±{(ends[1] - ends[0]) / 2:.1f}" if (ends := estimate.interval) else ""
    return Number(f"{estimate.wer:.2f}{reach}")


def _figures(result: Result, main: str) -> list[Cell]:
    if result.error:
        return ["", "", *("failed" if name == main else "" for name in ("dev", "test")), "", "", ""]
    estimate = Estimate.of({result: 1.0}, main)
    ends = estimate.interval if estimate else None
    log_likelihood = result.sets[main].log_likelihood if estimate else None
    return [
        Number(f"{result.gaussians:,}"),
        Number(f"{result.parameters:,}"),
        *(Number(f"{s.wer:.2f}") if s else "" for s in map(result.sets.get, ("dev", "test"))),
        Number(f"{ends[0]:.2f} to {ends[1]:.2f}") if ends else "",
        "" if log_likelihood is None else Number(f"{log_likelihood:.2f}"),
        Number(f"{result.seconds:.1f}"),
    ]
