"""Any results in a paper's layout: WER with one setting down the side and another along the top."""

import os
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from asrcov.base import InputError, listing
from asrcov.results.document import Block, Cell, Paragraph, Table
from asrcov.results.frame import FIGURES
from asrcov.results.load import NO_EFFECT_ON_RESULTS, natural_order
from asrcov.results.systems import ResultSet
from asrcov.results.tables import failure_blocks, seed_note, wer_caption, wer_cell

_UNSET = "unset"


def pivot_blocks(
    sweep: ResultSet, rows: Sequence[str], columns: Sequence[str], *, intervals: bool = True
) -> list[Block]:
    """Return the table, with more keys than were asked for if jobs would share a cell."""
    frame, asked = sweep.frame, [*rows, *columns]
    _check_keys(frame, asked)
    if "set" not in asked:
        frame = frame[frame["set"] == sweep.set_name]
    root = os.path.commonpath(list(frame["folder"].map(os.path.dirname)))
    frame = frame.assign(folder=[str(Path(path).relative_to(root)) for path in frame["folder"]])
    labels = frame.astype(object).map(_label)
    added = _separating_keys(sweep, labels, asked)
    # A group's own keys go beside it, so that `full` divides by tau and `diag` stays whole.
    across = [*columns, *(key for key in added if key.partition(".")[0] in columns)]
    down = [*rows, *(key for key in added if key not in across)]
    cells = {
        (tuple(label[key] for key in down), tuple(label[key] for key in across)): row
        for label, row in zip(
            labels[down + across].to_dict("records"),
            frame[["wer", "wer_low", "wer_high"]].to_dict("records"),
            strict=True,
        )
    }
    sides, tops = (sorted(set(keys), key=_order) for keys in zip(*cells, strict=True))
    header = [*down, *(_heading(across, top) if across else sweep.metric for top in tops)]
    body = [[*side, *(_cell(cells.get((side, top)), intervals) for top in tops)] for side in sides]
    caption = wer_caption("" if "set" in asked else sweep.set_name, sweep.metric)
    if seeds := seed_note(sweep):
        caption += f" {seeds}"
    if columns:
        caption += f" The columns are by {listing(columns)}."
    if added:
        caption += f" Jobs also differ in {listing(added)}, and are shown apart."
    return [Paragraph(caption), Table(header, body), *failure_blocks(sweep)]


def _check_keys(frame: pd.DataFrame, keys: list[str]) -> None:
    for key in keys:
        if key not in frame:
            varying = [k for k in frame if k not in FIGURES and frame[k].nunique(dropna=False) > 1]
            choices = get_close_matches(key, list(frame), cutoff=0.75) or varying or ["backend"]
            raise InputError(f'These results have no key "{key}". Try {listing(choices)}.')
        if keys.count(key) > 1:
            raise InputError(f'"{key}" is given twice. Put it in --rows or in --columns, once.')


def _separating_keys(sweep: ResultSet, labels: pd.DataFrame, asked: list[str]) -> list[str]:
    """Return the keys that give each job a cell of its own, and keep corpora apart."""
    typed = {key for result in sweep.results for key in result.overrides}
    settings = sorted(
        (k for k in labels if k not in {*FIGURES, "set", "experiment", "system", "folder"}),
        key=lambda key: (key not in typed, "." in key),
    )
    settings = [key for key in settings if key.partition(".")[0] not in NO_EFFECT_ON_RESULTS]
    keys = list(asked)
    if "corpus" in labels and "corpus" not in keys and labels["corpus"].nunique() > 1:
        keys.append("corpus")
    for key in (*settings, "folder"):
        if key not in keys and labels.groupby(keys)[key].nunique().max() > 1:
            keys.append(key)
    if labels.duplicated(keys).any():
        raise InputError("Two result files are in one folder. Give each a folder of its own.")
    return keys[len(asked) :]


def _label(value: Any) -> str:
    if pd.isna(value):
        return _UNSET
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _number(label: str) -> float | None:
    number = pd.to_numeric(label, errors="coerce")
    return None if pd.isna(number) else float(number)


def _order(labels: tuple[str, ...]) -> list[tuple[Any, ...]]:
    """Return a key that sorts numbers by size, then text, then what is not set."""
    return [
        (label == _UNSET, (number := _number(label)) is None, number or 0, natural_order(label))
        for label in labels
    ]


def _heading(keys: list[str], labels: tuple[str, ...]) -> str:
    further = (f"{k}={v}" for k, v in zip(keys[1:], labels[1:], strict=True) if v != _UNSET)
    return ", ".join([*labels[:1], *further])


def _cell(row: dict[str, float] | None, intervals: bool) -> Cell:
    if row is None:
        return "not run"
    if pd.isna(row["wer"]):
        return "failed"
    shown = intervals and pd.notna(row["wer_low"])
    return wer_cell(row["wer"], (row["wer_low"], row["wer_high"]) if shown else None)
