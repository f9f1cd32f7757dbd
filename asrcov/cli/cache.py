"""`asrcov cache`: show or prune the stage cache."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from asrcov.base import InputError, counted
from asrcov.base.folders import cache_folder
from asrcov.cli.columns import columns
from asrcov.pipeline.housekeeping import CachedStage, entries, prune


def main(arguments: argparse.Namespace) -> int:
    root, days = cache_folder(), arguments.older_than
    size = 0 if arguments.all else arguments.max_size
    limited = days is not None or size is not None
    if arguments.action == "show":
        if limited:
            raise InputError("These options remove stages. Give them to `asrcov cache prune`.")
        _show(root)
        return 0
    if not limited:
        raise InputError("Say what to prune: --older-than DAYS, --max-size SIZE or --all.")
    removed, busy = prune(root, days=days, size=size)
    spared = f" Spared {len(busy)} that a job is computing or needs." if busy else ""
    print(f"Removed {counted(len(removed), 'stage')}, {_megabytes(removed)} MB.{spared}")
    return 0


def _show(root: Path) -> None:
    everything, kinds = entries(root), defaultdict(list)
    for entry in everything:
        kinds[entry.name].append(entry)
    rows = [
        (name, len(stages), _megabytes(stages), f"{max(stages[0].idle_days, 0):.1f}")
        for name, stages in sorted(kinds.items(), key=lambda kind: -sum(e.size for e in kind[1]))
    ]
    if rows:
        print(columns([("stage", "count", "MB", "longest idle, days"), *rows]), end="\n\n")
    print(f"{counted(len(everything), 'stage')}, {_megabytes(everything)} MB, in {root}")


def _megabytes(stages: Sequence[CachedStage]) -> str:
    return f"{sum(entry.size for entry in stages) / 1e6:,.1f}"
