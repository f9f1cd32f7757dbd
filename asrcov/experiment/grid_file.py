"""Reading and checking an experiment's YAML file. docs/experiments.md describes the format."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from omegaconf import MISSING

from asrcov.base.errors import InputError, counted, listing
from asrcov.experiment.grid import (
    AVERAGE,
    PLOTS,
    Claim,
    Entry,
    Experiment,
    Setup,
    cell_name,
    matches,
)
from asrcov.experiment.yaml_file import Keys, YamlFile

_PATTERNS = ("skip", "deciding")
"""The keys that list systems. A corpus's own patterns add to the file's."""


@dataclass
class GridSchema:
    title: str = MISSING
    corpus: str = MISSING
    rows: dict[str, list[str]] = MISSING
    columns: dict[str, list[str]] = field(default_factory=dict)
    beside: dict[str, list[str]] = field(default_factory=dict)
    source: str = ""
    differences: str = ""
    corpora: dict[str, dict[str, Any]] = field(default_factory=dict)
    overrides: str = ""
    heading: str = "System"
    skip: list[str] = field(default_factory=list)
    deciding: list[str] = field(default_factory=list)
    average: dict[str, float] = field(default_factory=dict)
    paper: dict[str, list[str]] = field(default_factory=dict)
    dev_paper: dict[str, list[str]] = field(default_factory=dict)
    reference: str = "Paper"
    plots: list[str] = field(default_factory=list)
    claims: list[Any] = field(default_factory=list)
    """Each is a `BetterSchema` or an `EqualSchema`."""


@dataclass
class BetterSchema:
    text: str = MISSING
    better: list[str] = MISSING
    than: list[str] = MISSING
    by: str = ""
    main: bool = False


@dataclass
class EqualSchema:
    text: str = MISSING
    equal: list[str] = MISSING
    to: list[str] = MISSING
    within: str = ""
    baseline: list[str] = field(default_factory=list)
    main: bool = False


def experiment_names() -> dict[str, str]:
    """Return the title of each bundled experiment."""
    return {name: YamlFile(path).content["title"] for name, path in _bundled().items()}


def load_experiment(name_or_path: str | Path) -> Experiment:
    """Read a bundled experiment by its name, or a YAML file."""
    name, bundled = str(name_or_path), _bundled()
    path = bundled.get(name, Path(name).expanduser())
    if not path.is_file():
        choices = listing(bundled, most=len(bundled))
        raise InputError(f'There is no experiment "{name}". Give a YAML file, or one of {choices}.')
    file = YamlFile(path)
    grid = file.read(GridSchema)
    setups = _setups(file, grid)
    _check_overrides(file, ("overrides",), grid.overrides, setups)
    _check_known(file, ("average",), grid.average, grid.columns)
    for column, weight in grid.average.items():
        if not 0 < weight < math.inf:
            problem = f"a weight is {weight:g}. Give one above 0, or leave that column out."
            raise file.error(("average", column), problem)
    if repeated := grid.beside.keys() & grid.rows.keys():
        raise file.error(("beside",), f"{listing(sorted(repeated))} also names a row. Rename one.")
    experiment = Experiment(
        name=name if name in bundled else str(path.absolute()),
        title=grid.title,
        source=grid.source,
        differences=grid.differences,
        corpus=grid.corpus,
        setups=setups,
        overrides=grid.overrides,
        heading=grid.heading,
        rows=_entries(file, "rows", grid.rows, setups),
        columns=_entries(file, "columns", grid.columns, setups) or (Entry("", "WER", ""),),
        beside=_entries(file, "beside", grid.beside, setups),
        average=grid.average,
        paper=_paper(file, "paper", grid, setups["default"]),
        dev_paper=_paper(file, "dev_paper", grid, setups["default"]),
        reference=grid.reference,
        plots=tuple(grid.plots),
        claims=(),
    )
    entries = (*experiment.rows, *experiment.columns)
    keys = (word.partition("=")[0] for e in entries for word in e.overrides.split() if "=" in word)
    _check_known(file, ("plots",), grid.plots, dict.fromkeys([*PLOTS, *keys]))
    unskipped = replace(experiment, setups={"default": replace(setups["default"], skip=())})
    names = list(unskipped.cells(""))
    for key in _PATTERNS:
        _check_patterns(file, (key,), _words(getattr(grid, key)), names)
        for corpus, setup in setups.items():
            _check_patterns(file, ("corpora", corpus, key), getattr(setup, key), names)
    claims = (_claim(file, keys, names) for keys in file.items(("claims",)))
    return replace(experiment, claims=tuple(claims))


def _bundled() -> dict[str, Path]:
    folder = Path(str(files("asrcov.experiments")))
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _setups(file: YamlFile, grid: GridSchema) -> dict[str, Setup]:
    """Return each corpus's set-up. A corpus takes `default`'s value of a variable that it omits."""
    shared = grid.corpora.get("default", {})
    setups = {"default": Setup({}, _words(grid.skip), _words(grid.deciding))}
    for corpus, own in grid.corpora.items():
        _check_known(file, ("corpora", corpus), own, {*shared, *_PATTERNS})
        skip, deciding = (
            _words([*getattr(grid, key), *map(file.text, file.items(("corpora", corpus, key)))])
            for key in _PATTERNS
        )
        variables = {
            key: file.text(("corpora", corpus if key in own else "default", key))
            for key in shared
            if key not in _PATTERNS
        }
        setups[corpus] = Setup(variables, skip, deciding)
    return setups


def _entries(
    file: YamlFile, key: str, pairs: dict[str, list[str]], setups: dict[str, Setup]
) -> tuple[Entry, ...]:
    for name, pair in pairs.items():
        if not re.fullmatch("[a-z0-9_]+", name) or name == AVERAGE:
            problem = f'"{name}" cannot be a name. Use a-z, 0-9 and _, but not {AVERAGE}.'
            raise file.error((key, name), problem)
        if len(pair) != 2:
            raise file.error((key, name), f'"{name}" needs two things. Write [label, overrides].')
        _filled(file, (key, name, 0), pair[0], setups["default"])
        _check_overrides(file, (key, name, 1), pair[1], setups)
    return tuple(Entry(name, *pair) for name, pair in pairs.items())


def _paper(file: YamlFile, key: str, grid: GridSchema, setup: Setup) -> dict[str, str]:
    columns = [*(grid.columns or [""]), *[AVERAGE] * bool(grid.average)]
    expected = dict.fromkeys(grid.rows, columns) | {name: [""] for name in grid.beside}
    _check_known(file, (key,), getattr(grid, key), expected)
    figures = {}
    for row, printed in getattr(grid, key).items():
        if len(printed) != len(expected[row]):
            problem = (
                f'give {counted(len(expected[row]), "figure")} for "{row}", with "" for a gap.'
            )
            raise file.error((key, row), problem)
        for column, figure in zip(expected[row], printed, strict=True):
            _filled(file, (key, row), figure, setup)
            figures[cell_name(row, column)] = figure
    return {name: figure for name, figure in figures.items() if figure}


def _claim(file: YamlFile, keys: Keys, names: list[str]) -> Claim:
    if (*keys, "equal") in file:
        equal = file.read(EqualSchema, keys)
        claim = Claim(equal.text, "equal", _words(equal.equal), _words(equal.to))
        claim = replace(claim, baseline=_words(equal.baseline), main=equal.main)
        bound, margin = (*keys, "within"), equal.within
    else:
        better = file.read(BetterSchema, keys)
        claim = Claim(
            better.text, "better", _words(better.better), _words(better.than), main=better.main
        )
        bound, margin = (*keys, "by"), better.by
    patterns = claim.a + claim.b + claim.baseline
    _check_patterns(file, keys, patterns, names)
    if len({name.endswith(f"-{AVERAGE}") for name in names if matches(name, patterns)}) > 1:
        problem = "the claim mixes averages with single systems. Compare like with like."
        raise file.error(keys, problem)
    try:
        size = float(margin.removesuffix("%")) if margin else 0.0
    except ValueError:
        size = math.nan
    if not 0 <= size < math.inf:
        raise file.error(bound, f'"{margin}" will not do. Give a number, 0 or more.')
    if margin and claim.baseline:
        raise file.error(bound, "a baseline sets the margin too. Give within or baseline.")
    if claim.kind == "equal" and not (size or claim.baseline):
        problem = "no test can show exact equality. Add a baseline, or a margin such as within: 2%."
        raise file.error(keys, problem)
    if not margin.endswith("%"):
        return replace(claim, margin=size)
    if size >= 100:
        raise file.error(bound, "the margin is 100% or more. Give a smaller one.")
    return replace(claim, relative_margin=size / 100)


def _words(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(word for text in texts for word in text.split())


def _filled(file: YamlFile, keys: Keys, text: str, setup: Setup) -> str:
    try:
        return setup.fill(text)
    except KeyError as error:
        problem = f"${error.args[0]} has no value. Set it in corpora.default."
    except ValueError:
        problem = "a $ starts no variable. Write $$ for the sign itself."
    raise file.error(keys, problem)


def _check_overrides(file: YamlFile, keys: Keys, text: str, setups: dict[str, Setup]) -> None:
    for override in _words(_filled(file, keys, text, setup) for setup in setups.values()):
        if not re.match(r"[+\w.]+=", override):
            raise file.error(keys, f'"{override}" is not an override. Write key=value, unspaced.')


def _check_known(file: YamlFile, keys: Keys, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise file.unknown(keys, name, sorted(known))


def _check_patterns(file: YamlFile, keys: Keys, patterns: Iterable[str], names: list[str]) -> None:
    for pattern in patterns:
        if not any(matches(name, (pattern,)) for name in names):
            raise file.error(keys, f'"{pattern}" matches no system. Use one of {listing(names)}.')
