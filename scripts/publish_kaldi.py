"""Keep the figures of a `make bench-kaldi` folder in docs/kaldi.json, for the manual's tables.

A corpus of the folder replaces what the file holds for it. Folds are pooled, without their times.
"""

import argparse
import json
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from asrcov.base import InputError
from asrcov.results.document import Cell, Number, Table
from asrcov.results.load import read_json
from asrcov.scoring import paired_test

FILE = Path("docs/kaldi.json")
FORMAT_VERSION = 1

_KALDI, _OURS = "Kaldi", "asrcov"
_SYSTEMS = {"sat": "SAT", "bmmi": "boosted MMI", "mpe": "MPE"}

Entry = Mapping[str, Any]
"""What one toolkit measured of one system."""


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the folder that --work named")
    parser.add_argument("--root", type=Path, default=Path(__file__).parents[1], help="the checkout")
    options = parser.parse_args(arguments)
    if not (files := sorted(options.work.glob("*/results.json"))):
        print(f"{options.work}: there are no results. Run make bench-kaldi first.", file=sys.stderr)
        return 2
    corpora: dict[str, list[Any]] = {}
    for file in files:
        name = re.sub(r"-\d+-of-(\d+)$", r", \1 folds", file.parent.name)
        corpora.setdefault(name, []).append(read_json(file))
    path = options.root / FILE
    rows = [r for r in (_rows(options.root) if path.exists() else []) if r["corpus"] not in corpora]
    rows += [
        {"corpus": name, "system": system, "toolkit": toolkit}
        | _figures([fold[system][toolkit] for fold in folds])
        for name, folds in corpora.items()
        for system, toolkits in folds[0].items()
        for toolkit in sorted(toolkits)
        if all(toolkit in fold.get(system, ()) for fold in folds)
    ]
    lines = ",\n".join(map(json.dumps, sorted(rows, key=lambda row: row["corpus"])))
    path.write_bytes(f'{{"format_version": {FORMAT_VERSION}, "rows": [\n{lines}\n]}}\n'.encode())
    print(f"Wrote {path}. Now run python -m scripts.update_docs.")
    return 0


def table(root: Path, *, brief: bool) -> Table:
    """Return every row or, in brief, a row for each corpus whose SAT systems were both timed."""
    rows = {(row["corpus"], row["system"], row["toolkit"]): row for row in _rows(root)}
    cells: list[list[Cell]] = []
    for (corpus, system, toolkit), row in rows.items():
        kaldi = rows.get((corpus, system, _KALDI)) if toolkit != _KALDI else None
        speed, difference = _beside(row, kaldi) if kaldi else ("", "")
        if not brief:
            seconds = f"{row['seconds']:,.1f}" if row["seconds"] else ""
            figures = seconds, speed, f"{row['peak_gb']:.2f}", f"{row['dev_wer']:.2f}", _wer(row)
            name = f"{corpus}, {_SYSTEMS[system]}"
            cells.append([name, toolkit, *map(Number, (*figures, difference))])
        elif kaldi and speed and (system, toolkit) == ("sat", _OURS):
            sides = (f"{_wer(side)}%, {side['seconds']:,.0f} s" for side in (kaldi, row))
            cells.append([corpus, *map(Number, (*sides, speed, difference))])
    last = "Test WER minus Kaldi's (95% interval)"
    if brief:
        return Table(["Test WER and time", "Kaldi", "asrcov", "Times as fast", last], cells)
    measures = ["Seconds", "Times as fast", "Peak GB", "Dev WER", "Test WER"]
    return Table(["System", "Toolkit", *measures, last], cells)


def _rows(root: Path) -> list[Entry]:
    if not (root / FILE).exists():
        raise InputError(f"{FILE} is missing. Run scripts.publish_kaldi, or remove the block.")
    rows: list[Entry] = read_json(root / FILE)["rows"]
    return rows


def _figures(folds: Sequence[Entry]) -> dict[str, Any]:
    def counts(name: str, key: str) -> list[int]:
        return [count for fold in folds for count in fold["scores"][name][key]]

    return {
        "seconds": None if folds[1:] else round(folds[0]["seconds"], 1),
        "peak_gb": round(max(fold["peak_bytes"] for fold in folds) / 1e9, 2),
        "dev_wer": round(100 * sum(counts("dev", "errors")) / sum(counts("dev", "words")), 2),
        "words": counts("test", "words"),
        "errors": counts("test", "errors"),
    }


def _wer(row: Entry) -> str:
    return f"{100 * sum(row['errors']) / sum(row['words']):.2f}"


def _beside(ours: Entry, kaldi: Entry) -> tuple[str, str]:
    test = paired_test(ours["errors"], kaldi["errors"], ours["words"])
    speed = f"{kaldi['seconds'] / ours['seconds']:.1f}" if ours["seconds"] else ""
    return speed, f"{test.difference:+.2f} ({test.low:+.2f} to {test.high:+.2f})"


if __name__ == "__main__":
    sys.exit(main())
