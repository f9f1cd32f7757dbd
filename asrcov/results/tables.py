"""The tables of a set of results: of its systems, its grid and its claims, or by any settings."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from asrcov.base import InputError, listing
from asrcov.base.text import key_of
from asrcov.results.comparison import Comparison
from asrcov.results.document import Block, Cell, Number, Table
from asrcov.results.frame import FIGURES, rows_of
from asrcov.results.load import NO_EFFECT_ON_RESULTS, SETS, Result, natural_order
from asrcov.results.systems import Finding, ResultSet, is_figure
from asrcov.sweep.grid import AVERAGE, cell_name

Columns = list[tuple[str, Sequence[Cell]]]

_UNSET = "unset"
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_ON_DEV = "The same on dev, which made the systems' choices, beside the paper's other set."
_DETAILS = {  # A spreadsheet has them in this order, on which programs may rely.
    "Gaussians": ("gaussians_reached", ","),
    "Parameters": ("parameters", ","),
    "95% interval": ("interval", ""),
    "LL": ("log_likelihood", ".2f"),
    "Seconds": ("seconds", ".1f"),
    "Seeds": ("seeds", ""),
    "Range over seeds": ("range", ""),
    "Own parameters": ("own", ","),
    "Shared parameters": ("shared_parameters", ","),
    "Times real time": ("speed", ",.0f"),
    "CER": ("cer", ".2f"),
}


def table_blocks(sweep: ResultSet, flat: bool = False) -> list[Block]:
    return [*grid_tables(sweep), *claim_tables(sweep), *system_tables(sweep, flat)]


def system_tables(sweep: ResultSet, flat: bool = False) -> list[Table]:
    """Return a row for each system: its error rates and gains, and then its sizes and costs."""
    systems, metric, main = sweep.by_system, sweep.metric, sweep.set_name
    rows = [_figures(result, main) for result in systems.values()]
    own = {
        title: [Number(format(row[key], form)) if row.get(key) is not None else "" for row in rows]
        for title, (key, form) in _DETAILS.items()
    }
    rates = []
    for name in SETS:
        shown = [cell if name in (main, *systems[cell].sets) else "" for cell in systems]
        rates.append((f"{name.capitalize()} {metric}", _with_best(sweep, shown, name)))
    gains: Columns = []
    for label, found in sweep.comparisons.items():
        tests = [found.get(cell) for cell in systems]
        if flat:  # Each figure has a cell of its own.
            for end, title in enumerate(("Gain", "Least gain", "Most gain")):
                ends = [Number(_percent(t.gain[end])) if t and t.gain else "" for t in tests]
                gains.append((f"{title} over {label}", ends))
        else:
            gains.append((f"Gain over {label}", list(map(gain_cell, tests))))
        gains.append((f"p against {label}" if flat else "p", list(map(_p, tests))))
    if flat:
        details = list(own.items())
        return [_table(sweep.settings, [*details[:2], *rates, *details[2:], *gains])]
    del own["Seconds"]
    if all("own" in row for row in rows if "parameters" in row):
        del own["Parameters"]
    if metric != "WER":
        del own["CER"]
    if asked := sweep.settings.get("gaussians"):  # The size is shown twice only if it fell short.
        reached = own.pop("Gaussians")
        short = (
            not size.isdecimal() or row["gaussians_reached"] < 0.98 * int(size)
            for size, row in zip(asked, rows, strict=True)
            if "wer" in row
        )
        own = {"Size reached": reached} | own if any(short) else own
    units = " or ".join(sorted({row["interval_unit"] for row in rows if "wer" in row}))
    about = (
        f"Sizes and costs. Speed is that of decoding, in CPU time. The interval is of each {main} "
        f"{metric} alone, by a bootstrap over each {units or 'speaker'}, and does not compare "
        "systems. LL is the held-out log-likelihood per frame."
    )
    if sweep.experiment:
        return [_table(sweep.settings, [*rates, *own.items()], about)]
    caption = _caption(sweep, metric, " or ".join(sweep.comparisons), alone=False)
    return [
        _table(sweep.settings, [*rates, *gains], caption),
        _table(sweep.settings, list(own.items()), about),
    ]


def grid_tables(sweep: ResultSet) -> list[Table]:
    """Return an experiment's grid, the systems beside it, and dev's if the paper has two sets."""
    if not (experiment := sweep.experiment):
        return []
    fill, tables = experiment.setup(sweep.corpus).fill, []
    tops = {
        column.name: fill(column.label) if column.name else sweep.metric
        for column in experiment.columns
    }
    tops |= {AVERAGE: "Average"} if experiment.average else {}
    label, gains = next(iter(sweep.comparisons.items()), ("", {}))
    for name in dict.fromkeys([sweep.set_name, *["dev"] * bool(experiment.dev_paper)]):
        caption = _caption(sweep, f"{name.capitalize()} {sweep.metric}", label, alone=not gains)
        if name != sweep.set_name:
            caption, gains = _ON_DEV, {}
        for heading, entries, titles, text in (
            (experiment.heading, experiment.rows, tops, caption),
            ("System", experiment.beside, {"": sweep.metric}, "The systems beside that grid."),
        ):
            kept = [
                e for e in entries if any(cell_name(e.name, top) in sweep.cells for top in titles)
            ]
            columns: Columns = []
            for top, title in titles.items():
                cells = [
                    cell if (cell := cell_name(e.name, top)) in sweep.cells else "" for e in kept
                ]
                printed = [sweep.printed(cell, name) for cell in cells]
                columns += [
                    (title, _with_best(sweep, cells, name, intervals=not gains)),
                    ("Gain", [gain_cell(gains.get(cell)) for cell in cells]),
                    (experiment.reference, [Number(p) if is_figure(p) else p for p in printed]),
                ]
            if kept:
                tables.append(_table({heading: [fill(e.label) for e in kept]}, columns, text))
    return tables


def claim_tables(sweep: ResultSet) -> list[Table]:
    """Return the verdicts on an experiment's claims, and the tests behind them."""
    if not (sweep.experiment and (found := sweep.findings)):
        return []
    caption = (
        f"The claims, on {sweep.set_name}. Gains are in percent. Intervals and p-values are "
        "paired, with Holm's correction for these claims. Where a claim says best, dev chose the "
        + ("system, so these tests flatter it." if sweep.set_name == "dev" else "system.")
    )
    texts = [f"{number}. {finding.claim.text}" for number, finding in enumerate(found, 1)]
    tables = [_table({"Claim": texts}, verdict_columns(found, sweep.experiment.reference), caption)]
    rows: list[list[Cell]] = [
        [str(number), *f.systems[:2], _need(f), Number(str(test.seeds)), _p(test)]
        for number, f in enumerate(found, 1)
        if (test := f.comparison)
    ]
    header = ["Claim", "A", "B", "Needs", "Seeds", "p"]
    return [*tables, *[Table(header, rows, "The tests behind those verdicts.")] * bool(rows)]


def verdict_columns(found: Sequence[Finding], reference: str = "Paper") -> Columns:
    pairs = [(finding, finding.comparison) for finding in found]
    theirs = ["" if f.paper_gain is None else Number(_percent(f.paper_gain)) for f in found]
    return [
        ("Direction", [test.direction if test else f"untested: {f.untested}" for f, test in pairs]),
        (
            "Size",
            [t.size(f.paper_gain) if t and f.claim.kind == "better" else "" for f, t in pairs],
        ),
        (f"{reference}'s gain", theirs),
        ("Our gain", [gain_cell(test, marked=False) for _, test in pairs]),
    ]


def gain_cell(test: Comparison | None, marked: bool = True) -> Cell:
    if not (test and test.gain):
        return ""
    gain, low, high = map(_percent, test.gain)
    if test.significant:  # An end that is rounded to zero would seem to deny that.
        ends = zip((low, high), test.gain[1:], strict=True)
        low, high = (text if float(text) else f"{100 * end:.1g}" for text, end in ends)
    marks = "*" * test.significant + "†" * test.unpaired
    return Number(f"{gain} [{low}, {high}]" + marks * marked)


def pivot_table(sweep: ResultSet, rows: Sequence[str], columns: Sequence[str], flat: bool) -> Table:
    """Return WER by some settings, and by more than were asked for if jobs would share a cell."""
    asked = [*rows, *columns]
    root = os.path.commonpath([result.folder.absolute().parent for result in sweep.results])
    labels = {
        (name, row["set"]): defaultdict(lambda: _UNSET, {k: _label(v) for k, v in row.items()})
        | {"folder": os.path.relpath(row["folder"], root)}
        for name, result in sweep.by_system.items()
        for row in rows_of(result)
        if "set" in asked or row["set"] == sweep.set_name
    }
    added = _separating_keys(sweep, list(labels.values()), asked)
    # A group's own keys go beside it, so that `full` divides by tau and `diag` stays whole.
    across = [*columns, *(key for key in added if key.partition(".")[0] in columns)]
    down = [*rows, *(key for key in added if key not in across)]
    places = {
        tuple(tuple(label[key] for key in keys) for keys in (down, across)): place
        for place, label in labels.items()
    }
    sides, tops = (sorted(set(keys), key=_order) for keys in zip(*places, strict=True))
    along = (
        b
        for key in (*columns, *rows)
        for b in sweep.comparisons
        if sweep.experiment or key_of(b) == key
    )
    baseline, body = "" if flat else next(along, ""), Columns()
    for top in tops:
        found = [places.get((side, top), ("?", "")) for side in sides]
        further = (f"{k}={v}" for k, v in zip(across[1:], top[1:], strict=True) if v != _UNSET)
        title = ", ".join([*top[:1], *further]) or sweep.metric
        body.append(
            (title, _lowest_marked([_wer(sweep, *at, not (flat or baseline)) for at in found]))
        )
        gains = sweep.comparisons.get(baseline, {})
        body.append(
            ("Gain", [gain_cell(gains.get(c) if s == sweep.set_name else None) for c, s in found])
        )
    subject = sweep.metric if "set" in asked else f"{sweep.set_name.capitalize()} {sweep.metric}"
    caption = _caption(sweep, subject, baseline, alone=not baseline)
    if columns:
        caption += f" The columns are by {listing(columns)}."
    if added:
        caption += f" Jobs also differ in {listing(added)}, and are shown apart."
    return _table({key: [side[n] for side in sides] for n, key in enumerate(down)}, body, caption)


def _separating_keys(
    sweep: ResultSet, labels: Sequence[Mapping[str, str]], asked: list[str]
) -> list[str]:
    """Check the keys asked for, and return those that give each job a cell of its own."""

    def count(keys: Sequence[str]) -> int:
        return len({tuple(label[key] for key in keys) for label in labels})

    known = list(dict.fromkeys([*(key for label in labels for key in label), *FIGURES]))
    settings = [
        key for key in known if key not in {*FIGURES, "set", "experiment", "system", "folder"}
    ]
    for key in asked:
        if key not in known:
            varying = [other for other in settings if count([other]) > 1]
            choices = get_close_matches(key, known, cutoff=0.75) or varying or ["backend"]
            raise InputError(f'These results have no key "{key}". Try {listing(choices)}.')
        if asked.count(key) > 1:
            raise InputError(f'"{key}" is given twice. Put it in --rows or in --columns, once.')
    typed = {key for result in sweep.results for key in result.overrides}
    settings.sort(key=lambda key: (key not in typed, "." in key, key))
    keys = [*asked, *["corpus"] * ("corpus" not in asked and count(["corpus"]) > 1)]
    for key in (*settings, "folder"):
        if key.partition(".")[0] not in NO_EFFECT_ON_RESULTS and count([*keys, key]) > count(keys):
            keys.append(key)
    if count(keys) < len(labels):
        raise InputError("Two result files are in one folder. Give each a folder of its own.")
    return keys[len(asked) :]


def _label(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return _UNSET if value is None else str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _order(labels: tuple[str, ...]) -> list[tuple[Any, ...]]:
    """Return a key that sorts numbers by size, then text, then what is not set."""
    return [
        (text == _UNSET, float(text) if _NUMBER.fullmatch(text) else math.inf, natural_order(text))
        for text in labels
    ]


def _table(labels: Mapping[str, Sequence[str]], columns: Columns, caption: str = "") -> Table:
    """Return the columns that name the rows and the others, without any that is empty."""
    kept = [*labels.items(), *((title, cells) for title, cells in columns if any(cells))]
    rows = list(zip(*(cells for _, cells in kept), strict=True))
    return Table([title for title, _ in kept], rows, caption, len(labels))


def _figures(result: Result, set_name: str) -> dict[str, Any]:
    row = next((row for row in rows_of(result) if row["set"] == set_name), {})
    if "shared_parameters" in row:
        row["own"] = row["parameters"] - row["shared_parameters"]
    if row.get("decode_seconds") and "audio_seconds" in row:
        row["speed"] = row["audio_seconds"] / row["decode_seconds"]
    if row.get("wer_low") is not None:
        row["interval"] = f"{row['wer_low']:.2f} to {row['wer_high']:.2f}"
    if result.repeats and "wer" in row:
        rates = [job.sets[set_name].wer for job in result.by_seed.values()]
        row |= {"seeds": len(rates), "range": f"{min(rates):.2f} to {max(rates):.2f}"}
    return row


def _wer(sweep: ResultSet, cell: str, set_name: str, intervals: bool) -> Cell:
    if estimate := sweep.estimate(cell, set_name):
        ends = estimate.interval if intervals else None
        return Number(f"{estimate.wer:.2f}" + (f" ±{(ends[1] - ends[0]) / 2:.1f}" if ends else ""))
    systems = (sweep.by_system.get(name) for name in sweep.cells.get(cell, ()))
    return cell and ("failed" if any(s and s.error for s in systems) else "not run")


def _with_best(
    sweep: ResultSet, cells: list[str], set_name: str, intervals: bool = False
) -> list[Cell]:
    return _lowest_marked([_wer(sweep, cell, set_name, intervals) for cell in cells])


def _lowest_marked(cells: list[Cell]) -> list[Cell]:
    rates = {cell: float(cell.text.split()[0]) for cell in cells if isinstance(cell, Number)}
    best = {cell: replace(cell, best=True) for cell in rates if rates[cell] == min(rates.values())}
    return [
        best.get(cell, cell) if isinstance(cell, Number) and len(rates) > 1 else cell
        for cell in cells
    ]


def _caption(sweep: ResultSet, subject: str, baseline: str, alone: bool) -> str:
    notes = [
        f"{subject} in percent" + (", ± half the width of its 95% interval." if alone else ".")
    ]
    if baseline:
        notes.append(
            f"A gain is the percentage of errors saved on {sweep.set_name} against {baseline}, "
            "with all else held. Its paired 95% interval has Holm's correction, and a star "
            "marks p below 0.05."
        )
    counts = {len(result.by_seed) for result in sweep.results if not result.error} or {1}
    if max(counts) > 1:
        span = " to ".join(map(str, sorted({min(counts), max(counts)})))
        notes.append(f"Figures are means over {span} seeds.")
    elif len(sweep.results) > 1:
        notes.append("With one seed, intervals leave out the noise of training.")
    tests = [test for found in sweep.comparisons.values() for test in found.values() if baseline]
    if any(test.unbounded for test in tests):
        notes.append("An interval is infinite where there are too few speakers or errors.")
    if any(test.unpaired for test in tests):
        notes.append(
            "A gain with † is taken over only the seeds that both systems have, so it need not "
            "follow from their two means."
        )
    return " ".join([*notes, *_notes(sweep)])


def _notes(sweep: ResultSet) -> Iterator[str]:
    """Say how the systems were made, from their results and not from an experiment's file."""
    results = sweep.results
    if (folds := results[0].setting("corpus.cross_validation")) not in ("", "0"):
        yield f"It is pooled over {folds} folds of the training speakers."
    if any(result.setting("shared_lattices").lower() == "true" for result in results):
        yield "A search scores only the states near the lattices of its diagonal ML system."
    by_systems: dict[str, list[str]] = {}
    for setting, some in sweep.departures().items():
        rest = [name for name in sweep.by_system if name not in some]
        which = f" (except {listing(rest)})" if len(rest) < len(some) else f" (for {listing(some)})"
        by_systems.setdefault(which if rest else "", []).append(setting)
    if by_systems:
        settings = " and ".join(" ".join(by_systems[key]) + key for key in sorted(by_systems))
        yield f"Run with {settings}, unlike the experiment's file."
    if len({job.numerics for result in results for job in result.jobs if not job.error}) > 1:
        yield "The systems come from different versions of the numerics."


def _need(finding: Finding) -> str:
    claim = finding.claim
    if claim.baseline:
        return f"within half of B's gain over {finding.systems[2]}"
    margin = (
        f"{100 * claim.relative_margin:g}%" if claim.relative_margin else f"{claim.margin:g} points"
    )
    if claim.kind == "equal":
        return f"within {margin}"
    return f"a gain over {margin}" if claim.margin or claim.relative_margin else "a gain"


def _percent(share: float) -> str:
    return f"{100 * share:z.1f}"


def _p(test: Comparison | None) -> Cell:
    return Number(f"{test.p_value:.3f}" if test.p_value >= 0.001 else "<0.001") if test else ""
