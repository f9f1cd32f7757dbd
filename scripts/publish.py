"""The files of results/, to which scripts/reproduce.py adds one job at a time."""

import json
import re
from pathlib import Path

from asrcov.base.archive import write_atomically
from asrcov.results.load import read_json
from asrcov.results.published import Record, packed, unpacked
from asrcov.sweep.grid_file import load_experiment

_LEFT_OUT = ("format_version", "counts", "skipped")
_ABSOLUTE_PATH = re.compile(r"""(?<=["'= ])/(?:[^/"' ]+/)*([^/"' ]+/[^/"' ]+)""")


def publish(folder: Path, root: Path, cpu_seconds: float) -> None:
    """Add the job in a folder, and drop those that cannot stand in one table with it."""
    new = _record(folder) | {"cpu_seconds": round(cpu_seconds, 1)}
    path, corpus = root / "results" / f"{new['experiment']}.json", new["config"]["corpus"]["name"]
    corpora: dict[str, dict[str, Record]] = {corpus: {}}
    for place, record in unpacked(read_json(path)) if path.exists() else ():
        where, _, name = place.partition("/")
        if _can_stay(record, new, same_table=where == corpus):
            corpora.setdefault(where, {})[name] = record
    corpora[corpus][f"{new['system']}/seed={new['provenance']['seed']}"] = new
    path.parent.mkdir(exist_ok=True)
    in_order = {name: dict(sorted(corpora[name].items())) for name in sorted(corpora)}
    write_atomically(path, [packed(in_order).encode()])


def _can_stay(old: Record, new: Record, same_table: bool) -> bool:
    """A file has one version of the numerics, and one seed of a table one kind of processor."""
    was, now = old["provenance"], new["provenance"]
    if same_table and was["seed"] == now["seed"] and was.get("processor") != now["processor"]:
        return False
    return was.get("numerics") == now["numerics"]


def _record(folder: Path) -> Record:
    """Return a job's file without what no table shows, and with only the ends of its paths."""
    record = json.loads(_ABSOLUTE_PATH.sub(r"\1", json.dumps(read_json(folder / "result.json"))))
    if "likelihood" not in load_experiment(record["experiment"]).plots:
        curves = record["iterations"].items()
        record["iterations"] = {k: v for k, v in curves if any("passes" in step for step in v)}
    return {key: value for key, value in record.items() if key not in _LEFT_OUT}
