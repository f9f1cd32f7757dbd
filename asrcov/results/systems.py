"""The jobs that belong in one table: a plain sweep, or one experiment on one corpus."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

from asrcov.base import InputError
from asrcov.results.estimates import Estimate
from asrcov.results.load import NO_EFFECT_ON_RESULTS, Result, over_seeds, scored_set, varying_keys
from asrcov.sweep.grid import Experiment
from asrcov.sweep.grid_file import load_experiment

if TYPE_CHECKING:
    from pandas import DataFrame

log = logging.getLogger(__name__)

Row = dict[str, Any]

_SELF_EVIDENT = (
    "System",
    "Folder",
    "experiment",
    "corpus",
    "recipe",
    "backend",
    "criterion",
    "optimizer",
)


@dataclass(frozen=True)
class ResultSet:
    results: tuple[Result, ...]
    """One for each system, which may be a mean over seeds."""
    experiment: Experiment | None = None
    chosen_set: str | None = None

    @cached_property
    def corpus(self) -> str:
        """The first job's corpus. An experiment's jobs all have the same."""
        default = self.experiment.corpus if self.experiment else ""
        return self.results[0].setting("corpus") or default

    @cached_property
    def set_name(self) -> str:
        return self.chosen_set or scored_set(self.results)

    @cached_property
    def metric(self) -> str:
        """What the error rates are called: WER, CER or, if the jobs differ, both."""
        names = {score.metric for result in self.results for score in result.sets.values()}
        return " or ".join(sorted(names, reverse=True)) or "WER"

    @cached_property
    def frame(self) -> "DataFrame":
        """A row for each job and set, indexed by the job's place in `results`."""
        from asrcov.results.frame import results_frame

        return results_frame(self.results)

    def rows(self, set_name: str) -> list[Row]:
        """Return each job's row of the frame for a set, without its empty values."""
        return [self._rows.get((job, set_name), {}) for job in range(len(self.results))]

    @cached_property
    def _rows(self) -> dict[tuple[int, str], Row]:
        frame = self.frame
        names, values, filled = list(frame), frame.to_numpy(object), frame.notna().to_numpy()
        rows = (
            dict(compress(zip(names, row, strict=True), kept))
            for row, kept in zip(values, filled, strict=True)
        )
        return {(job, row["set"]): row for job, row in zip(frame.index, rows, strict=True)}

    @cached_property
    def by_system(self) -> dict[str, Result]:
        return {result.system: result for result in self.results}

    @cached_property
    def cells(self) -> dict[str, dict[str, float]]:
        return self.experiment.cells(self.corpus) if self.experiment else {}

    @cached_property
    def settings(self) -> dict[str, list[str]]:
        """The columns that tell the jobs apart, each with a value for every job."""
        if self.experiment:
            return {"System": [result.system for result in self.results]}
        columns = {
            key: [r.setting(key) for r in self.results] for key in varying_keys(self.results)
        }
        if len(set(zip(*columns.values(), strict=True))) < len(self.results) > 1:
            folders = [result.folder.resolve() for result in self.results]
            root = os.path.commonpath(folders)
            return {"Folder": [str(folder.relative_to(root)) for folder in folders]} | columns
        return columns or {"backend": [self.results[0].setting("backend")]}

    @cached_property
    def _places(self) -> dict[Result, int]:
        return {result: place for place, result in enumerate(self.results)}

    def label_parts(self, result: Result, without: Sequence[str] = ()) -> list[str]:
        """Return a job's settings, each with its key unless the value speaks for itself."""
        index = self._places[result]
        return [
            value if key in _SELF_EVIDENT else f"{key}={value}"
            for key, column in self.settings.items()
            if key not in without and (value := column[index])
        ]

    def label(self, result: Result, job: Result | None = None) -> str:
        """Name a system, or one of its jobs."""
        seed = [f"seed={job.setting('seed')}"] if job and result.repeats else []
        parts = self.label_parts(result, without=["seed"] * len(seed))
        return ", ".join([*parts, *seed]) or result.folder.name

    def has_run(self, cell: str) -> bool:
        return all(system in self.by_system for system in self.cells[cell])

    def printed(self, cell: str, set_name: str = "test") -> str:
        """Return the paper's figure for a cell, or "" if it has none."""
        if not (experiment := self.experiment):
            return ""
        figures = (set_name == "dev" and experiment.dev_paper) or experiment.paper
        return experiment.setup(self.corpus).fill(figures.get(cell, ""))

    def estimate(self, cell: str, set_name: str) -> Estimate | None:
        """Return the WER of an experiment's cell, or None if a job failed or has not run."""
        if not self.has_run(cell):
            return None
        return Estimate.of({self.by_system[s]: w for s, w in self.cells[cell].items()}, set_name)

    def departures(self) -> dict[str, list[str]]:
        """Return the settings that the experiment's file does not give, each with its systems."""
        jobs = self.experiment.jobs(self.corpus) if self.experiment else {}
        found: dict[str, list[str]] = {}
        for result in (result for result in self.results if result.system in jobs):
            asked = dict(override.lstrip("+").split("=", 1) for override in jobs[result.system])
            known = (key for key in asked if key in result.config)
            for key in dict.fromkeys([*result.overrides, *known]):
                value = result.overrides.get(key, result.setting(key) or "null")
                # Numbers are resolved as 0.0 where a file has 0.
                same = key in asked and value in (asked[key], f"{asked[key]}.0")
                if not (same or key in ("corpus", "seed") or _is_incidental(key)):
                    found.setdefault(f"{key}={value}", []).append(result.system)
        return dict(sorted(found.items()))


def result_sets(
    results: Sequence[Result], set_name: str | None = None, *, means: bool = True
) -> list[ResultSet]:
    """Sort results into tables: one for each experiment and corpus, and one for all other jobs.

    With `means`, jobs that differ only in their seed become one system.
    """
    grids = dict.fromkeys(result.experiment for result in results if result.system)
    experiments = {name: _load(name) for name in grids}
    groups: dict[tuple[str, str], list[Result]] = {}
    for result in over_seeds(results) if means else results:
        planned = result.system and experiments[result.experiment]
        key = (result.experiment, result.setting("corpus")) if planned else ("", "")
        groups.setdefault(key, []).append(result)
    found = []
    for (name, _), members in groups.items():
        if experiment := experiments.get(name):
            found += [_in_file_order(run, experiment) for run in _repeats(members)]
        else:
            found.append(ResultSet(tuple(members)))
    return [replace(sweep, chosen_set=set_name) for sweep in found]


def _is_incidental(key: str) -> bool:
    return key.partition(".")[0] in NO_EFFECT_ON_RESULTS


def _load(name: str) -> Experiment | None:
    try:
        return load_experiment(name) if name else None
    except InputError as error:
        log.warning("Only the plain table can be made. %s", error)
        return None


def _repeats(results: list[Result]) -> list[list[Result]]:
    """Separate the runs of an experiment that was repeated, as with other settings."""
    by_system: dict[str, list[Result]] = {}
    for result in results:
        by_system.setdefault(result.system, []).append(result)
    keys = sorted({key for repeats in by_system.values() for key in varying_keys(repeats)})
    runs: dict[tuple[int, tuple[str | None, ...]], dict[str, Result]] = {}
    for result in results:
        values, copy = tuple(map(result.overrides.get, keys)), 0
        while result.system in runs.setdefault((copy, values), {}):
            copy += 1
        runs[copy, values][result.system] = result
    return [list(run.values()) for run in runs.values()]


def _in_file_order(results: list[Result], experiment: Experiment) -> ResultSet:
    places = {name: i for i, name in enumerate(ResultSet(tuple(results), experiment).cells)}
    return ResultSet(
        tuple(sorted(results, key=lambda r: places.get(r.system, len(places)))), experiment
    )
