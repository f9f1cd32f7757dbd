"""Results as a pandas DataFrame. docs/python.md lists its columns."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asrcov.base import InputError
from asrcov.results.comparison import Estimate
from asrcov.results.load import SETS, Result, read_results

if TYPE_CHECKING:
    from pandas import DataFrame, Series

FIGURES = {
    "wer": float,
    "wer_low": float,
    "wer_high": float,
    **dict.fromkeys(("cer", "oov_rate", "perplexity"), float),
    "errors": int,
    "words": int,
    "substitutions": int,
    "deletions": int,
    "insertions": int,
    "log_likelihood": float,
    "gaussians_reached": int,
    "leaves_reached": int,
    "parameters": int,
    "shared_parameters": int,
    "multiply_adds": int,
    "lm_weight": float,
    "insertion_penalty": float,
    "seconds": float,
    "decode_seconds": float,
    "audio_seconds": float,
    "train_seconds": float,
    "interval_unit": str,
    "metric": str,
    "failure": str,
}
"""The columns that a job's outcome fills."""

_OWN_COLUMNS = {"set": str, **FIGURES, "experiment": str, "system": str, "folder": str}
_ALSO_SETTINGS = ("gaussians", "leaves")


def load_results(*folders: str | os.PathLike[str]) -> "DataFrame":
    """Return a row for each job at or below these folders, and each set that it was scored on.

    The columns are `set`, `wer`, its 95% interval, the counts, sizes and seconds, and every setting
    under its dotted key. A failed job has its reason in `failure`, and no figures.
    """
    import pandas as pd

    if not folders:
        raise InputError("There is nothing to load. Give the out_dir of one run or more.")
    rows = [row for result in read_results(map(Path, folders)) for row in rows_of(result)]
    keys = [*_OWN_COLUMNS, *sorted({key for row in rows for key in row} - _OWN_COLUMNS.keys())]
    return pd.DataFrame(
        {k: _column([row.get(k) for row in rows], _OWN_COLUMNS.get(k)) for k in keys}
    )


def rows_of(result: Result) -> Iterator[dict[str, Any]]:
    """Yield every setting and figure of a job, once for each set."""
    typed = {k: _parsed(text) for k, text in result.overrides.items() if k not in result.config}
    job = {
        f"config.{key}" if key in _OWN_COLUMNS else key: value
        for key, value in (typed | dict(result.config)).items()
        if key != "experiment"
    }
    job |= {f"{k}_reached" if k in _ALSO_SETTINGS else k: v for k, v in result.figures.items()}
    job |= {
        "experiment": result.experiment or None,
        "system": result.system or None,
        "folder": str(result.folder.absolute()),
    }
    if result.error:
        for name in SETS[:1] if job.get("dev_only") else SETS:
            yield {**job, "set": name, "failure": result.error}
    for name, score in result.sets.items():
        estimate = Estimate.of({result: 1.0}, name)
        low, high = (estimate and estimate.interval) or (None, None)
        interval = {"wer_low": low, "wer_high": high, "interval_unit": score.unit}
        yield {
            **job,
            "set": name,
            "wer": score.wer,
            "metric": score.metric,
            **interval,
            **score.figures,
        }


def _parsed(override: str) -> Any:
    """Return the value of an override that the job's config does not hold."""
    try:
        value = json.loads(override, parse_constant=str)
    except (RecursionError, ValueError):
        return override or None
    return override if isinstance(value, list | dict) else value


def _column(values: list[Any], kind: type | None) -> "Series":
    """Return the values in the narrowest type that changes none. Text is never read as a number."""
    import pandas as pd

    kinds = {kind} if kind else {type(value) for value in values if value is not None}
    if float in kinds and kinds <= {int, float}:
        return pd.Series(values, dtype=float)
    if kinds == {bool}:
        return pd.Series(values, dtype="boolean" if None in values else bool)
    if kinds <= {int} and all(abs(value or 0) < 2**63 for value in values):
        return pd.Series(values, dtype="Int64" if None in values else "int64")
    return pd.Series(values, dtype=None if kinds == {str} else object)
