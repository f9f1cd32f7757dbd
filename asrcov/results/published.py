"""One file for all the jobs of an experiment. docs/formats.md describes it.

Each job is its result.json, less what all the jobs on its corpus share.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

FORMAT_VERSION = 2
"""Version 1 is a file of one job."""

Record = dict[str, Any]


def packed(corpora: Mapping[str, Mapping[str, Record]]) -> str:
    """Return the file for these records, by corpus and name, with a line for each job."""
    runs = []
    for corpus, jobs in corpora.items():
        shared = _shared(list(jobs.values()))
        lines = ",\n".join(f"{_json(k)}:{_json(_without(jobs[k], shared))}" for k in jobs)
        runs.append(f'{_json(corpus)}:{{"shared":{_json(shared)},"jobs":{{\n{lines}}}}}')
    body = ",\n".join(runs)
    return f'{{"format_version":{FORMAT_VERSION},"corpora":{{\n{body}}}}}\n'


def unpacked(content: Any) -> Iterator[tuple[str, Record]]:
    """Yield each job's `corpus/name` and its whole record."""
    for corpus, run in content["corpora"].items():
        for name, job in run["jobs"].items():
            yield f"{corpus}/{name}", _joined(run["shared"], job)


def _shared(records: list[Record]) -> Record:
    shared = {}
    for key in (key for key in records[0] if all(key in record for record in records)):
        values = [record[key] for record in records]
        if all(isinstance(value, dict) for value in values):
            shared[key] = _shared(values)
        elif len(set(map(_json, values))) == 1:  # Unlike ==, this tells true from 1.
            shared[key] = values[0]
    return shared


def _without(record: Record, shared: Record) -> Record:
    own = {}
    for key, value in record.items():
        if key not in shared:
            own[key] = value
        elif isinstance(value, dict) and (rest := _without(value, shared[key])):
            own[key] = rest
    return own


def _joined(shared: Record, own: Record) -> Record:
    nested = (key for key in own if isinstance(shared.get(key), dict))
    return shared | own | {key: _joined(shared[key], own[key]) for key in nested}


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
