"""The systems of one table, and how they compare: a plain sweep, or an experiment on a corpus."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

from asrcov.base import InputError, listing
from asrcov.base.text import key_of, value_of
from asrcov.results.comparison import Comparison, Estimate, compare
from asrcov.results.load import (
    NO_EFFECT_ON_RESULTS,
    Result,
    natural_order,
    over_seeds,
    scored_set,
    varying_keys,
)
from asrcov.sweep.grid import Claim, Experiment, matches
from asrcov.sweep.grid_file import load_experiment

log = logging.getLogger(__name__)


_SELF_EVIDENT = re.compile("System|Folder|experiment|corpus|recipe|backend|criterion|optimizer")
_OF_THE_TASK = re.compile(r"corpus(\.(?!train|lm|official_lm|lexicon|fraction).*)?")
"""Keys that change what is recognised. Systems are not compared along them."""


@dataclass(frozen=True)
class Finding:
    """What the results say of an experiment's claim."""

    claim: Claim
    paper_gain: float | None
    systems: tuple[str, ...]
    """A, B and any baseline, as dev chose them."""
    comparison: Comparison | None
    untested: str
    """Why there is no comparison, if there is none."""


@dataclass(frozen=True)
class ResultSet:
    results: tuple[Result, ...]
    """One for each system, which may be a mean over seeds."""
    experiment: Experiment | None = None
    chosen_set: str | None = None
    baseline: Sequence[str] = ()
    """Settings that take the place of those that were stored."""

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
    def by_system(self) -> dict[str, Result]:
        """Each system under its experiment's name for it, or else under its label."""
        systems: dict[str, Result] = {}
        for result in self.results:
            name = result.system if self.experiment else self.label(result)
            while name in systems:
                name += "'"
            systems[name] = result
        return systems

    @cached_property
    def cells(self) -> dict[str, dict[str, float]]:
        """The systems behind each figure, with their weights."""
        own = {name: {name: 1.0} for name in self.by_system}
        return own | (self.experiment.cells(self.corpus) if self.experiment else {})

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
            value if _SELF_EVIDENT.fullmatch(key) else f"{key}={value}"
            for key, column in self.settings.items()
            if key not in without and (value := column[index])
        ]

    def label(self, result: Result, job: Result | None = None) -> str:
        """Name a system, or one of its jobs."""
        seed = [f"seed={job.setting('seed')}"] if job and result.repeats else []
        parts = self.label_parts(result, without=["seed"] * len(seed))
        return ", ".join([*parts, *seed]) or result.folder.name

    def has_run(self, cell: str) -> bool:
        return all(system in self.by_system for system in self.cells.get(cell, [cell]))

    def printed(self, cell: str, set_name: str = "test") -> str:
        """Return the paper's figure for a cell, or "" if it has none."""
        if not (experiment := self.experiment):
            return ""
        figures = (set_name == "dev" and experiment.dev_paper) or experiment.paper
        return experiment.setup(self.corpus).fill(figures.get(cell, ""))

    def estimate(self, cell: str, set_name: str) -> Estimate | None:
        """Return the WER of a cell, or None if a job failed or has not run."""
        if not self.has_run(cell):
            return None
        return Estimate.of({self.by_system[s]: w for s, w in self.cells[cell].items()}, set_name)

    def values(self, key: str) -> list[str]:
        """Return a key's values: the baseline's, and then in the order in which they were typed."""
        named = [value_of(setting) for setting in self.baseline if key_of(setting) == key]
        typed = [value for result in self.results for value in result.swept.get(key, ())]
        present = self.settings.get(key) or [result.setting(key) for result in self.results]
        return [v for v in dict.fromkeys([*named, *typed, *present]) if v in present]

    @cached_property
    def comparisons(self) -> dict[str, dict[str, Comparison]]:
        """Each cell against the one that differs from it in one way, by the baseline's label."""
        pairs = self._grid_pairs(self.experiment) if self.experiment else self._swept_pairs()
        family = {
            (label, cell): [self.estimate(name, self.set_name) for name in (cell, other)]
            for label, cell, other in pairs
            if cell != other
        }
        found: dict[str, dict[str, Comparison]] = {}
        for (label, cell), comparison in compare(family).items():
            found.setdefault(label, {})[cell] = comparison
        return found

    def _swept_pairs(self) -> Iterator[tuple[str, str, str]]:
        rows = dict(zip(self.by_system, zip(*self.settings.values(), strict=True), strict=True))
        # Means are paired over the seeds that they share, so they need not have the same ones.
        free = ("seed.",) * any(result.repeats for result in self.results)
        for place, key in enumerate(self.settings):
            if key == "seed" or _is_incidental(key) or _OF_THE_TASK.fullmatch(key):
                continue
            # A choice's own keys need not be held, since the baseline may not have them.
            loose = (f"{key}.", *free)
            held = [n for n, other in enumerate(self.settings) if not f"{other}.".startswith(loose)]
            first = self.values(key)[0] or next(filter(None, self.values(key)), "")
            bases = {
                tuple(row[n] for n in held): name
                for name, row in reversed(rows.items())
                if row[place] == first
            }
            for name, row in rows.items():
                if row[place] != first and (base := bases.get(tuple(row[n] for n in held))):
                    yield f"{key}={first}", name, base

    def _grid_pairs(self, experiment: Experiment) -> Iterator[tuple[str, str, str]]:
        fill = experiment.setup(self.corpus).fill
        entries = [*experiment.columns, *experiment.rows, *experiment.beside]
        stored = [f"{key}={values[0]}" for key, values in self.results[0].swept.items()]
        chosen = (
            e for s in (*self.baseline, *stored) for e in entries if s in fill(e.overrides).split()
        )
        for entry in islice(
            chain(chosen, (e for e in entries if e.name == experiment.baseline)), 1
        ):
            for pair in replace(experiment, baseline=entry.name).baselines().items():
                yield fill(entry.label), *pair

    def shortlists(self) -> Iterator[list[str]]:
        """Yield for each task the system that dev prefers, and those not told from it there."""
        tasks: dict[str, dict[str, Estimate]] = {}
        for name, result in self.by_system.items():
            if estimate := Estimate.of({result: 1.0}, "dev"):
                task = {key: v for key, v in result.config.items() if _OF_THE_TASK.fullmatch(key)}
                tasks.setdefault(repr((task, estimate.words)), {})[name] = estimate
        for task in (task for task in tasks.values() if len(task) > 1):
            best, *others = sorted(task, key=lambda name: task[name].wer)
            tests = compare({name: [task[name], task[best]] for name in others})
            yield [best, *(name for name, test in tests.items() if not test.significant)]

    @cached_property
    def findings(self) -> list[Finding]:
        """The verdicts on an experiment's claims. docs/experiments.md gives the rules."""
        claims = dict(enumerate(self.experiment.claims if self.experiment else ()))
        sides = {
            number: [
                [cell for cell in self.cells if matches(cell, side)] for side in patterns if side
            ]
            for number, claim in claims.items()
            for patterns in [(claim.a, claim.b, claim.baseline)]
        }
        chosen = {number: tuple(map(self._best_on_dev, own)) for number, own in sides.items()}
        family = {n: [self.estimate(cell, self.set_name) for cell in chosen[n]] for n in claims}
        tested, found = compare(family, claims), []
        for number, claim in claims.items():
            a, b = map(self._papers_best, sides[number][:2])
            cells = set(chain.from_iterable(sides[number]))
            if missing := sum(not self.has_run(cell) for cell in cells):
                why = f"{missing} of {len(cells)} cells not run"
            elif not all(sides[number]):
                why = "it is skipped on this corpus"
            else:
                why = "the sets or seeds differ" if all(family[number]) else "a result is missing"
            gain = 1 - a / b if a is not None and b else None
            found.append(Finding(claim, gain, chosen[number], tested.get(number), why))
        return found

    def _best_on_dev(self, cells: list[str]) -> str:
        """Return the cell with the lowest dev WER, or "" unless all can be compared."""
        if len(cells) < 2:
            return "".join(cells)
        rates = {cell: estimate.wer for cell in cells if (estimate := self.estimate(cell, "dev"))}
        return min(cells, key=rates.__getitem__) if len(rates) == len(cells) else ""

    def _papers_best(self, cells: list[str]) -> float | None:
        """Return the paper's lowest WER among these cells, if it has a figure for each."""
        printed = list(map(self.printed, cells))
        return min(map(float, printed)) if printed and all(map(is_figure, printed)) else None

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
    results: Sequence[Result],
    set_name: str | None = None,
    baseline: Sequence[str] = (),
    *,
    means: bool = True,
) -> list[ResultSet]:
    """Sort results into tables: one for each experiment and corpus, and one for all other jobs.

    With `means`, jobs that differ only in their seed become one system.
    """
    if set_name and not any(set_name in result.sets for result in results):
        raise InputError(f"No job was scored on {set_name}. Choose another --set, or leave it out.")
    for key, value in ((key_of(setting), value_of(setting)) for setting in baseline):
        if (
            value not in (values := dict.fromkeys(r.setting(key) for r in results))
            or len(values) < 2
        ):
            known = (f"{k}={r.setting(k)}" for k in varying_keys(results) for r in results)
            remedy = f"Give one of {listing(dict.fromkeys(known), 20) or 'a sweep that varies it'}."
            raise InputError(f"--baseline {key}={value} is not among the values swept. {remedy}")
    grids = dict.fromkeys(result.experiment for result in results if result.system)
    experiments = {name: _load(name) for name in grids}
    groups: dict[tuple[str, str], list[Result]] = {}
    for result in over_seeds(results) if means else results:
        planned = result.system and experiments[result.experiment]
        key, corpus = (result.experiment, result.setting("corpus")) if planned else ("", "")
        groups.setdefault((key, corpus), []).append(result)
    return [
        ResultSet(
            tuple(_ordered(run, experiments.get(name))), experiments.get(name), set_name, baseline
        )
        for (name, _), members in groups.items()
        for run in (_repeats(members) if name else [members])
    ]


def is_figure(printed: str) -> bool:
    return printed.replace(".", "", 1).isdecimal()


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


def _ordered(results: list[Result], experiment: Experiment | None) -> list[Result]:
    """Sort as the experiment's file does, or as the values were typed, or else by folder."""
    results = sorted(results, key=lambda result: natural_order(str(result.folder.absolute())))
    alone = ResultSet(tuple(results), experiment)
    if experiment:
        places = {name: place for place, name in enumerate(experiment.cells(alone.corpus))}
        return sorted(results, key=lambda result: places.get(result.system, len(places)))
    keys = [key for key in alone.settings if any(key in result.swept for result in results)]
    order = {key: alone.values(key) for key in keys}
    return sorted(results, key=lambda r: [order[key].index(r.setting(key)) for key in keys])
