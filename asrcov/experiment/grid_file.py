"""Reading and checking an experiment's YAML file. docs/experiments.md describes the format."""

import re
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from asrcov.base.errors import InputError, listing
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
from asrcov.experiment.yaml_node import Node, read_yaml

_OPTIONAL = (
    "source differences corpora overrides heading columns beside skip average paper reference "
    "plots claims"
)
_CLAIM_KEYS = {"better": ("than", "by"), "equal": ("to", "within")}


def experiment_names() -> dict[str, str]:
    """Return the title of each bundled experiment."""
    return {name: read_yaml(path).fields()["title"].text() for name, path in _bundled().items()}


def load_experiment(name_or_path: str | Path) -> Experiment:
    """Read a bundled experiment by its name, or a YAML file."""
    name, bundled = str(name_or_path), _bundled()
    path = bundled.get(name, Path(name).expanduser())
    if not path.is_file():
        choices = listing(bundled, most=len(bundled))
        raise InputError(f'There is no experiment "{name}". Give a YAML file, or one of {choices}.')
    top = read_yaml(path).record(("title", "corpus", "rows"), tuple(_OPTIONAL.split()))
    setups = _setups(top["corpora"], top["skip"].words())
    experiment = Experiment(
        name=name if name in bundled else str(path.absolute()),
        title=top["title"].text(),
        source=top["source"].text(),
        differences=top["differences"].text(),
        corpus=top["corpus"].text(),
        setups=setups,
        overrides=_overrides(top["overrides"], setups),
        heading=top["heading"].text() or "System",
        rows=_entries(top["rows"], setups),
        columns=_entries(top["columns"], setups) or (Entry("", "WER", ""),),
        beside=_entries(top["beside"], setups),
        average={
            column: weight.number()
            for column, weight in top["average"].fields(top["columns"].fields()).items()
        },
        paper={},
        reference=top["reference"].text() or "Paper",
        plots=tuple(plot.choice(PLOTS) for plot in top["plots"].items()),
        claims=(),
    )
    if repeated := top["beside"].fields().keys() & top["rows"].fields().keys():
        raise top["beside"].error(f"{listing(sorted(repeated))} also names a row. Rename one.")
    if top["average"].fields() and not all(experiment.average.values()):
        raise top["average"].error("a weight is 0. Leave that column out of the average.")
    names = list(
        replace(experiment, setups={"default": replace(setups["default"], skip=())}).cells("")
    )
    for corpus, setup in setups.items():
        _check_patterns(top["corpora"] if corpus != "default" else top["skip"], setup.skip, names)
    return replace(
        experiment,
        paper=_paper(top["paper"], experiment),
        claims=tuple(_claim(node, names) for node in top["claims"].items()),
    )


def _bundled() -> dict[str, Path]:
    folder = Path(str(files("asrcov.experiments")))
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _setups(node: Node, skip: tuple[str, ...]) -> dict[str, Setup]:
    """Return each corpus's set-up. A corpus takes `default`'s value of a variable that it omits."""
    corpora = node.fields()
    shared = corpora["default"].fields() if "default" in corpora else {}
    setups = {"default": Setup({}, skip)}
    for corpus, entry in corpora.items():
        own = entry.fields([*shared, "skip"])
        variables = {key: value.text() for key, value in (shared | own).items() if key != "skip"}
        setups[corpus] = Setup(variables, skip + (own["skip"].words() if "skip" in own else ()))
    return setups


def _entries(node: Node, setups: dict[str, Setup]) -> tuple[Entry, ...]:
    entries = []
    for name, value in node.fields().items():
        if not re.fullmatch("[a-z0-9_]+", name) or name == AVERAGE:
            raise value.error(f'"{name}" cannot be a name. Use a-z, 0-9 and _, but not {AVERAGE}.')
        if len(pair := value.items()) != 2:
            raise value.error(f'"{name}" needs two things. Write [label, overrides].')
        _filled(pair[0], setups["default"])
        entries.append(Entry(name, pair[0].text(), _overrides(pair[1], setups)))
    return tuple(entries)


def _overrides(node: Node, setups: dict[str, Setup]) -> str:
    for setup in setups.values():
        for override in _filled(node, setup).split():
            if not re.match(r"[+\w.]+=", override):
                raise node.error(f'"{override}" is not an override. Write key=value, unspaced.')
    return node.text()


def _filled(node: Node, setup: Setup) -> str:
    try:
        return setup.fill(node.text())
    except KeyError as error:
        raise node.error(f"${error.args[0]} has no value. Set it in corpora.default.") from None
    except ValueError:
        raise node.error("a $ starts no variable. Write $$ for the sign itself.") from None


def _paper(node: Node, experiment: Experiment) -> dict[str, str]:
    columns = [column.name for column in experiment.columns] + [AVERAGE] * bool(experiment.average)
    expected = {row.name: columns for row in experiment.rows}
    expected |= {entry.name: [""] for entry in experiment.beside}
    figures = {}
    for row, value in node.fields(expected).items():
        if len(items := value.items()) != len(expected[row]):
            raise value.error(f'give {len(expected[row])} figures for "{row}", with "" for a gap.')
        for column, item in zip(expected[row], items, strict=True):
            _filled(item, experiment.setups["default"])
            figures[cell_name(row, column)] = item.text()
    return {name: figure for name, figure in figures.items() if figure}


def _claim(node: Node, names: list[str]) -> Claim:
    kind = "equal" if "equal" in node.fields() else "better"
    other, bound = _CLAIM_KEYS[kind]
    fields = node.record(("text", kind, other), (bound,))
    a, b = fields[kind].words(), fields[other].words()
    _check_patterns(node, a + b, names)
    if len({name.endswith(f"-{AVERAGE}") for name in names if matches(name, a + b)}) > 1:
        raise node.error("the claim mixes averages with single systems. Compare like with like.")
    size = fields[bound].number(unit="%") if fields[bound].text() else 0.0
    if kind == "equal" and not size:
        raise node.error("no test can show exact equality. Add a margin, such as within: 5%.")
    if not fields[bound].text().endswith("%"):
        return Claim(fields["text"].text(), kind, a, b, margin=size)
    if size >= 100:
        raise fields[bound].error("the margin is 100% or more. Give a smaller one.")
    return Claim(fields["text"].text(), kind, a, b, relative_margin=size / 100)


def _check_patterns(node: Node, patterns: tuple[str, ...], names: list[str]) -> None:
    for pattern in patterns:
        if not any(matches(name, (pattern,)) for name in names):
            raise node.error(f'"{pattern}" matches no system. Use one of {listing(names)}.')
