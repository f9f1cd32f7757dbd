"""Keep the figures of a `make bench-kaldi` folder in docs/kaldi.json, for the manual's tables.

The run replaces all that the file held, so its figures are from one machine.
"""

import argparse
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from asrcov.base import InputError
from asrcov.results.document import Cell, Number, Table
from asrcov.results.load import read_json
from asrcov.scoring import paired_test

FILE = Path("docs/kaldi.json")
FORMAT_VERSION = 1

KALDI, OURS = "Kaldi", "asrcov"
_SYSTEMS = {"sat": "SAT", "bmmi": "boosted MMI", "mpe": "MPE", "best": "best"}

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
    path, lines = options.root / FILE, ",\n".join(map(json.dumps, rows_of(files)))
    path.write_bytes(f'{{"format_version": {FORMAT_VERSION}, "rows": [\n{lines}\n]}}\n'.encode())
    print(f"Wrote {path}. Now run python -m scripts.update_docs.")
    return 0


def rows_of(files: Iterable[Path]) -> list[Entry]:
    """Return what is published of each task's results.json."""
    return [
        {"corpus": file.parent.name, "system": system, "toolkit": toolkit} | _figures(entry)
        for file in files
        for system, toolkits in read_json(file).items()
        for toolkit, entry in sorted(toolkits.items())
    ]


def table(entries: Iterable[Entry], *, brief: bool = False) -> Table:
    """Return every row or, in brief, one for each system that was timed from audio to words."""
    rows = {(row["corpus"], row["system"], row["toolkit"]): row for row in entries}
    cells: list[list[Cell]] = []
    for (corpus, system, toolkit), row in rows.items():
        kaldi = rows.get((corpus, system, KALDI)) if toolkit != KALDI else None
        speed, difference = _beside(row, kaldi) if kaldi else ("", "")
        name = f"{corpus}, {_SYSTEMS[system]}"
        if not brief:
            cost = f"{row['seconds']:,.1f}", speed, f"{row['peak_gb']:.2f}"
            figures = *cost, f"{row['dev_wer']:.2f}", _wer(row), difference
            picked = f", {_SYSTEMS[row['picked']]}" if "picked" in row else ""
            cells.append([name, toolkit + picked, *map(Number, figures)])
        elif kaldi and toolkit == OURS and system in ("sat", "best"):
            sides = (f"{_wer(side)}%, {side['seconds']:,.0f} s" for side in (kaldi, row))
            cells.append([name, *map(Number, (*sides, speed, difference))])
    last = "Test WER minus Kaldi's (95% interval)"
    if brief:
        return Table(["Test WER and time", "Kaldi", "asrcov", "Times as fast", last], cells)
    measures = ["Seconds", "Times as fast", "Peak GB", "Dev WER", "Test WER"]
    return Table(["System", "Toolkit", *measures, last], cells)


def published(root: Path) -> list[Entry]:
    if not (root / FILE).exists():
        raise InputError(f"{FILE} is missing. Run scripts.publish_kaldi, or remove the block.")
    rows: list[Entry] = read_json(root / FILE)["rows"]
    return rows


def _figures(entry: Entry) -> dict[str, Any]:
    dev, test = (entry["scores"][name] for name in ("dev", "test"))
    return {
        **({"picked": entry["tuned"]["system"]} if "system" in entry["tuned"] else {}),
        "seconds": round(entry["seconds"], 1),
        "peak_gb": round(entry["peak_bytes"] / 1e9, 2),
        "dev_wer": round(100 * sum(dev["errors"]) / sum(dev["words"]), 2),
        "words": test["words"],
        "errors": test["errors"],
    }


def _wer(row: Entry) -> str:
    return f"{100 * sum(row['errors']) / sum(row['words']):.2f}"


def _beside(ours: Entry, kaldi: Entry) -> tuple[str, str]:
    test = paired_test(ours["errors"], kaldi["errors"], ours["words"])
    speed = f"{kaldi['seconds'] / ours['seconds']:.1f}"
    return speed, f"{test.difference:+.2f} ({test.low:+.2f} to {test.high:+.2f})"


if __name__ == "__main__":
    sys.exit(main())
