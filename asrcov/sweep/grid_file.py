"""Reading and checking an experiment's YAML file. docs/experiments.md describes the format."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import reduce
from importlib.resources import files
from operator import getitem
from pathlib import Path
from typing import Annotated, Any, TypeVar

import yaml
from pydantic import AfterValidator, BaseModel, BeforeValidator, ValidationError, model_validator

from asrcov.base import InputError, counted, listing, read_lines
from asrcov.sweep.grid import (
    AVERAGE,
    PLOTS,
    Claim,
    Experiment,
    GridEntry,
    Setup,
    cell_name,
    matches,
)

Keys = tuple[str | int, ...]
"""The way from the top of a file to one of its values."""

_MOST_VALUES = 100_000
_TEXT = "this should be text. Put it in quotes if it has brackets or colons."
_TEXTS = "this should be a list of texts. Put each in quotes if it has brackets or colons."
_MAPPING = "this should be a mapping. Write lines of key: value."
_REMEDIES = {
    "string": _TEXT,
    "float": "this will not do. Give a number, 0 or more.",
    "bool": "this will not do. Write true or false.",
    "list": _TEXTS,
    "dict": _MAPPING,
    "model": _MAPPING,
}
"""By the first word of pydantic's type of error."""

Listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value] * bool(value))
Texts = Annotated[list[str], Listed]
Words = Annotated[Texts, AfterValidator(lambda texts: " ".join(texts).split())]


class _Schema(BaseModel, extra="forbid"):
    @model_validator(mode="before")
    @classmethod
    def _without_empty_values(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value or key not in cls.model_fields}


Schema = TypeVar("Schema", bound=_Schema)


class YamlFile:
    """Its values stay as typed, where a YAML loader would read 007 as 7, and keep their lines."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Keys, int] = {(): 1}
        lines = dict(read_lines(path, verbatim=True))
        text = "\n".join(lines.get(number, "") for number in range(1, max(lines, default=0) + 1))
        try:
            root = yaml.compose(text, yaml.BaseLoader)
            self.content = self._plain(root, ()) if root else {}
        except (yaml.YAMLError, RecursionError) as error:
            mark = getattr(error, "problem_mark", None)
            cause = getattr(error, "problem", None) or "it cannot be parsed"
            problem = f"this is not YAML: {cause}. Check the indentation and the quotes."
            raise InputError.at(path, mark and mark.line + 1, problem) from None

    def __contains__(self, keys: Keys) -> bool:
        return keys in self._lines

    def error(self, keys: Keys, problem: str) -> InputError:
        """Return an error at the line of a value or, if that is absent, of what would hold it."""
        while keys not in self:
            keys = keys[:-1]
        return InputError.at(self.path, self._lines[keys], problem)

    def unknown(self, keys: Keys, name: str, known: Collection[str]) -> InputError:
        choices = listing(known, most=len(known)) or "nothing here"
        return self.error((*keys, name), f'"{name}" is unknown. Use one of: {choices}.')

    def read(self, schema: type[Schema], keys: Keys = ()) -> Schema:
        """Return the mapping at `keys`, or refuse the first value that does not fit."""
        try:
            return schema.model_validate(reduce(getitem, keys, self.content))
        except ValidationError as errors:
            error = min(errors.errors(), key=lambda each: each["type"] == "missing")
        kind, place = error["type"].partition("_")[0], (*keys, *error["loc"])
        if kind == "extra":
            raise self.unknown(keys, str(place[-1]), schema.model_fields)
        if kind == "missing":
            raise self.error(keys, f"there is no value for {place[-1]}. Add one.")
        in_list = kind == "string" and isinstance(place[-1], int)
        raise self.error(place, _TEXTS if in_list else _REMEDIES[kind])

    def _plain(self, node: Any, keys: Keys) -> Any:
        """Return a node as text, lists and dictionaries, and note the line of each."""
        self._lines.setdefault(keys, node.start_mark.line + 1)
        if len(self._lines) > _MOST_VALUES:
            raise self.error((), f"it has over {_MOST_VALUES:,} values. Split it.")
        if node.id == "scalar":
            return node.value.strip()
        if node.id == "sequence":
            return [self._plain(item, (*keys, index)) for index, item in enumerate(node.value)]
        fields = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if key.id != "scalar":
                raise InputError.at(self.path, line, _TEXT)
            if (name := key.value.strip()) in fields:
                raise InputError.at(self.path, line, f'"{name}" is given twice. Remove one.')
            self._lines[*keys, name] = line
            fields[name] = self._plain(value, (*keys, name))
        return fields


_PATTERNS = ("skip", "deciding")
"""The keys that list systems. A corpus's own patterns add to the file's."""


class _CorpusSchema(_Schema, extra="allow"):
    __pydantic_extra__: dict[str, str]
    skip: Words = []
    deciding: Words = []


class _GridSchema(_Schema):
    title: str
    corpus: str
    rows: dict[str, Texts]
    columns: dict[str, Texts] = {}
    beside: dict[str, Texts] = {}
    source: str = ""
    differences: str = ""
    corpora: dict[str, Annotated[_CorpusSchema, BeforeValidator(lambda own: own or {})]] = {}
    overrides: str = ""
    heading: str = "System"
    baseline: str = ""
    skip: Words = []
    deciding: Words = []
    average: dict[str, float] = {}
    paper: dict[str, Texts] = {}
    dev_paper: dict[str, Texts] = {}
    reference: str = "Paper"
    plots: Texts = []
    claims: Annotated[list[Any], Listed] = []
    """Each is a `_BetterSchema` or an `_EqualSchema`."""


class _BetterSchema(_Schema):
    text: str
    better: Words
    than: Words
    by: str = ""
    main: bool = False


class _EqualSchema(_Schema):
    text: str
    equal: Words
    to: Words
    within: str = ""
    baseline: Words = []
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
    grid = file.read(_GridSchema)
    setups = _setups(file, grid)
    _check_overrides(file, ("overrides",), grid.overrides, setups)
    _check_known(file, ("average",), grid.average, grid.columns)
    for column, weight in grid.average.items():
        if not 0 < weight < math.inf:
            problem = f"a weight is {weight:g}. Give one above 0, or leave that column out."
            raise file.error(("average", column), problem)
    if repeated := grid.beside.keys() & grid.rows.keys():
        raise file.error(("beside",), f"{listing(sorted(repeated))} also names a row. Rename one.")
    usual = [*(grid.columns if len(grid.columns) > 1 and not grid.average else grid.rows), ""]
    baseline, known = grid.baseline or usual[0], {*grid.rows, *grid.columns, *grid.beside}
    _check_known(file, ("baseline",), filter(None, [baseline]), known)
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
        columns=_entries(file, "columns", grid.columns, setups) or (GridEntry("", "WER", ""),),
        beside=_entries(file, "beside", grid.beside, setups),
        baseline=baseline,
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
        _check_patterns(file, (key,), getattr(grid, key), names)
        for corpus, setup in setups.items():
            _check_patterns(file, ("corpora", corpus, key), getattr(setup, key), names)
    places: list[Keys] = [("claims", n) for n in range(len(grid.claims))]
    claims = (_claim(file, keys if keys in file else keys[:1], names) for keys in places)
    return replace(experiment, claims=tuple(claims))


def _bundled() -> dict[str, Path]:
    folder = Path(str(files("asrcov.experiments")))
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _setups(file: YamlFile, grid: _GridSchema) -> dict[str, Setup]:
    """Return each corpus's set-up. A corpus takes `default`'s value of a variable that it omits."""
    corpora = {"default": _CorpusSchema.model_validate({})} | grid.corpora
    shared, setups = corpora["default"].model_extra or {}, {}
    for corpus, own in corpora.items():
        _check_known(file, ("corpora", corpus), own.model_extra or {}, {*shared, *_PATTERNS})
        skip, deciding = (*grid.skip, *own.skip), (*grid.deciding, *own.deciding)
        setups[corpus] = Setup(shared | (own.model_extra or {}), skip, deciding)
    return setups


def _entries(
    file: YamlFile, key: str, pairs: dict[str, list[str]], setups: dict[str, Setup]
) -> tuple[GridEntry, ...]:
    for name, pair in pairs.items():
        if not re.fullmatch("[a-z0-9_]+", name) or name == AVERAGE:
            problem = f'"{name}" cannot be a name. Use a-z, 0-9 and _, but not {AVERAGE}.'
            raise file.error((key, name), problem)
        if len(pair) != 2:
            raise file.error((key, name), f'"{name}" needs two things. Write [label, overrides].')
        _filled(file, (key, name, 0), pair[0], setups["default"])
        _check_overrides(file, (key, name, 1), pair[1], setups)
    return tuple(GridEntry(name, *pair) for name, pair in pairs.items())


def _paper(file: YamlFile, key: str, grid: _GridSchema, setup: Setup) -> dict[str, str]:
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
        equal = file.read(_EqualSchema, keys)
        claim = Claim(equal.text, "equal", tuple(equal.equal), tuple(equal.to))
        claim = replace(claim, baseline=tuple(equal.baseline), main=equal.main)
        bound, margin = (*keys, "within"), equal.within
    else:
        better = file.read(_BetterSchema, keys)
        claim = Claim(
            better.text, "better", tuple(better.better), tuple(better.than), main=better.main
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


def _filled(file: YamlFile, keys: Keys, text: str, setup: Setup) -> str:
    try:
        return setup.fill(text)
    except KeyError as error:
        problem = f"${error.args[0]} has no value. Set it in corpora.default."
    except ValueError:
        problem = "a $ starts no variable. Write $$ for the sign itself."
    raise file.error(keys, problem)


def _check_overrides(file: YamlFile, keys: Keys, text: str, setups: dict[str, Setup]) -> None:
    for override in " ".join(_filled(file, keys, text, own) for own in setups.values()).split():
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
