"""An experiment: a grid of systems, a paper's figures for them, and the claims to test."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product
from string import Template

AVERAGE = "average"
"""The name of the column that holds a row's weighted average."""

PLOTS = ("gaussians", "parameters", "cost", "objective", "dev_wer", "likelihood", "gain")


@dataclass(frozen=True)
class GridEntry:
    """A row, a column or a system beside the table. Both texts may hold `$variables`."""

    name: str
    label: str
    overrides: str


@dataclass(frozen=True)
class Claim:
    """That A is "better" than B by a margin, or "equal" to it within one.

    Each side lists patterns of system names. Of several matches, the best on dev stands for all.
    """

    text: str
    kind: str
    a: tuple[str, ...]
    b: tuple[str, ...]
    margin: float = 0.0
    relative_margin: float = 0.0
    baseline: tuple[str, ...] = ()
    """If there is one, the margin of equality is half of B's gain over it."""
    main: bool = False
    """Whether it is among the manual's answers."""


@dataclass(frozen=True)
class Setup:
    """What an experiment changes for one corpus."""

    variables: Mapping[str, str]
    skip: tuple[str, ...]
    deciding: tuple[str, ...] = ()
    """Patterns of the systems that are published with three seeds, and not one."""

    def fill(self, text: str) -> str:
        return Template(text).substitute(self.variables)


@dataclass(frozen=True)
class Experiment:
    name: str
    """A bundled experiment's name, or the absolute path of a user's file."""
    title: str
    source: str
    differences: str
    corpus: str
    """The corpus to run on when none is given."""
    setups: Mapping[str, Setup]
    """By corpus. The one named `default` serves any other."""
    overrides: str
    heading: str
    """What the rows are."""
    rows: tuple[GridEntry, ...]
    columns: tuple[GridEntry, ...]
    beside: tuple[GridEntry, ...]
    baseline: str
    """The row, column or system beside them with which the others are compared."""
    average: Mapping[str, float]
    """The weight of each column in a row's average."""
    paper: Mapping[str, str]
    """The paper's figure for each system, as printed. It may be a `$variable`."""
    dev_paper: Mapping[str, str]
    """Those of a second test set, for which our dev set stands."""
    reference: str
    """The heading over those figures."""
    plots: tuple[str, ...]
    claims: tuple[Claim, ...]

    def setup(self, corpus: str) -> Setup:
        return self.setups.get(corpus, self.setups["default"])

    def jobs(self, corpus: str) -> dict[str, list[str]]:
        """Return each system's Hydra overrides, sorted. A column's outrank a row's."""
        setup = self.setup(corpus)
        systems = {
            cell_name(row.name, column.name): f"{self.overrides} {row.overrides} {column.overrides}"
            for row in self.rows
            for column in self.columns
        } | {entry.name: entry.overrides for entry in self.beside}
        return {
            name: _last_of_each_key(setup.fill(overrides))
            for name, overrides in systems.items()
            if not matches(name, setup.skip)
        }

    def cells(self, corpus: str) -> dict[str, dict[str, float]]:
        """Return the systems behind each figure, with their weights: one, or a row's for a mean."""
        jobs = self.jobs(corpus)
        cells = {name: {name: 1.0} for name in jobs}
        for row in self.rows:
            weights = {cell_name(row.name, column): w for column, w in self.average.items()}
            if weights := {name: weight for name, weight in weights.items() if name in jobs}:
                cells[cell_name(row.name, AVERAGE)] = weights
        return cells

    def baselines(self) -> dict[str, str]:
        """Return, for each cell, that of its own row or column with which it is compared."""
        rows, columns = ([entry.name for entry in side] for side in (self.rows, self.columns))
        own, pairs = self.baseline, {}
        for row, column in product(rows, [*columns, AVERAGE]):
            other = (row, own) if own in columns else (own, column) if own in rows else (own, "")
            pairs[cell_name(row, column)] = cell_name(*other)
        beside = [entry.name for entry in self.beside]
        return pairs | dict.fromkeys(beside if own in beside else (), own)


def cell_name(row: str, column: str) -> str:
    """Return a system's name. The one column of a plain list of systems has no name."""
    return f"{row}-{column}" if column else row


def matches(name: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _last_of_each_key(overrides: str) -> list[str]:
    by_key = {override.partition("=")[0]: override for override in overrides.split()}
    return [by_key[key] for key in sorted(by_key)]
