"""`KEY=VALUE` arguments in Hydra's grammar, except that a path needs no quotes."""

import re
from collections.abc import Iterable
from itertools import islice, product
from os.path import exists, expanduser
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from asrcov.base.errors import InputError
from asrcov.pipeline.configuration import key_of, value_of

PATH_KEY = re.compile(r"corpus\.(train|dev|test|lexicon|lm|lm_text)|rescore_lm")
_FOLDER_KEY = re.compile(r"out_dir|hydra\.(run\.dir|sweep\.dir|sweep\.subdir)")
_QUOTED = re.compile(r"'.*'|\".*\"")


def quoted(text: str) -> str:
    """Return a value that Hydra reads as this very text."""
    return QuotedString(re.sub(r"(\\*)\$\{", r"\1\1\\${", text), Quote.single).with_quotes()


def unquoted(value: str) -> str:
    return value[1:-1] if _QUOTED.fullmatch(value) else value


def with_paths_quoted(override: str) -> str:
    key, equals, value = override.partition("=")
    if override.startswith("~"):
        return override
    if not equals:
        raise InputError(f'"{override}" is not a setting. Write it as KEY=VALUE.')
    if PATH_KEY.fullmatch(key_of(key)):
        return f"{key}={_paths(value)}"
    if _FOLDER_KEY.fullmatch(key_of(key)) and value not in ("", "null"):
        return f"{key}={_path(unquoted(value))}"
    return override


def last_of_each_key(overrides: Iterable[str]) -> list[str]:
    """Drop what a later override replaces. A dictionary is merged, and so replaces nothing."""
    return list({o if value_of(o).startswith("{") else key_of(o): o for o in overrides}.values())


def points(overrides: Iterable[str], *, sampled: bool = False) -> list[list[str]]:
    """Return each combination of the swept values.

    If a sweeper will draw the values, one of each range or interval stands for them all.
    """
    return [list(point) for point in product(*(steps(o, sampled=sampled) for o in overrides))]


def steps(override: str, *, sampled: bool = False) -> list[str]:
    """Return an override for each value that this one sweeps over."""
    sweep = parsed(override)
    if sweep.is_delete():
        return [override]
    if not sweep.is_sweep_override():
        values = [sweep.get_value_element_as_str()]
    elif sweep.is_interval_sweep():
        interval: Any = sweep.value()
        if not sampled:
            remedy = "Give range(...) or a list of values, or add -m hydra/sweeper=optuna."
            raise InputError(f"{override} cannot be read as steps. {remedy}")
        middle = (float(interval.start) + float(interval.end)) / 2
        values = [str(int(middle) if isinstance(interval.start, int) else middle)]
    else:
        most = 1 if sampled and sweep.is_range_sweep() else None
        values = list(islice(sweep.sweep_string_iterator(), most))
    if not values:
        raise InputError(f"{override} sweeps over nothing. Give it at least one value.")
    return [f"{sweep.get_key_element()}={value}" for value in values]


def parsed(override: str) -> Override:
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())
    try:
        return parser.parse_overrides([override])[0]
    except HydraException:
        problem = "cannot be read. Put a value with special signs in quotes: KEY=\"'VALUE'\"."
        raise InputError(f"{override} {problem}") from None


def experiments_in(override: str) -> list[str]:
    """Return the names or paths that `+experiment=` gives."""
    value = value_of(override)
    if path_exists(unquoted(value)) or re.fullmatch(r"\[.*\]|'[^']*'|\"[^\"]*\"", value):
        return [unquoted(value)]
    if re.fullmatch(r"(glob|choice)\(.*\)", value):
        return [unquoted(value_of(step)) for step in steps(override)]
    return [unquoted(part) for part in value.split(",")]


def path_exists(path: str) -> bool:
    return exists(expanduser(path))  # noqa: PTH110, PTH111 (pathlib raises on odd names)


def _paths(value: str) -> str:
    """Quote a path. Its commas make a sweep only if it does not exist and one of its parts does."""
    if path_exists(value):
        return quoted(value)
    if value == "null" or _QUOTED.fullmatch(value) or re.fullmatch(r"\[.*\]|choice\(.*\)", value):
        return value
    parts = re.split(r",(?![^{]*\})", value)  # A comma within ${...} is the resolver's.
    if "null" in parts or any(map(path_exists, parts)) or all("${" in part for part in parts):
        return ",".join(part if part == "null" else _path(part) for part in parts)
    return _path(value)


def _path(text: str) -> str:
    """Quote one path. `${...}` is left to Hydra, unless a file has that very name."""
    return quoted(text) if path_exists(text) else QuotedString(text, Quote.single).with_quotes()
