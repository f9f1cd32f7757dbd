"""Composing configs as Hydra will, so that a mistake is found before Hydra makes any folder."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, product
from os.path import exists, expanduser
from pathlib import Path
from typing import Any, ClassVar

from hydra import initialize_config_module
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from asrcov.base import InputError, listing
from asrcov.base.text import key_of, value_of
from asrcov.pipeline.choices import GROUPS
from asrcov.pipeline.settings import KEYS
from asrcov.sweep.hydra_job import values_of

# `KEY=VALUE` arguments in Hydra's grammar, except that a path needs no quotes.

_PATH_KEY = re.compile(r"corpus\.(train|dev|test|lexicon|lm|lm_text)|rescore_lm")
_FOLDER_KEY = re.compile(r"out_dir|hydra\.(run\.dir|sweep\.dir|sweep\.subdir)")
_QUOTED = re.compile(r"'.*'|\".*\"")


def quoted(text: str) -> str:
    """Return a value that Hydra reads as this very text."""
    return QuotedString(escaped(text), Quote.single).with_quotes()


def escaped(text: str) -> str:
    """Return text in which OmegaConf finds no interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def unquoted(value: str) -> str:
    return value[1:-1] if _QUOTED.fullmatch(value) else value


def with_paths_quoted(override: str) -> str:
    key, equals, value = override.partition("=")
    if override.startswith("~"):
        return override
    if not equals:
        raise InputError(f'"{override}" is not a setting. Write it as KEY=VALUE.')
    if _PATH_KEY.fullmatch(key_of(key)):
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


_EXTRAS = {
    "hydra/launcher": {
        "joblib": "joblib",
        "submitit_local": "submitit",
        "submitit_slurm": "submitit",
    },
    "hydra/sweeper": {"optuna": "optuna"},
}


class _SearchPath(SearchPathPlugin):
    """Puts the user's files before ours, and ours before Hydra's."""

    paths: ClassVar[list[str]] = []

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for path in reversed(self.paths):
            search_path.prepend("asrcov", path)


@contextmanager
def searching(folders: Sequence[Path]) -> Iterator[None]:
    """Let Hydra find configs in these folders, and a `_target_` beside them or here."""
    for folder in folders:
        if not folder.is_dir():
            raise InputError.at(
                folder, None, "no such folder. Check --config-dir or --config-path."
            )
    modules = [str(folder.absolute()) for folder in (*folders, Path())]
    sys.path += [folder for folder in modules if folder not in sys.path]
    Plugins.instance().register(_SearchPath)
    OmegaConf.register_new_resolver("asrcov.out_dir", _out_dir, replace=True)
    _SearchPath.paths = [*(f"file://{f.absolute()}" for f in folders), "pkg://asrcov.conf"]
    try:
        yield
    finally:
        _SearchPath.paths = []


@contextmanager
def composing(folders: Sequence[Path]) -> Iterator[None]:
    """Start Hydra's Compose API, which must have ended before the application starts."""
    with searching(folders), initialize_config_module("asrcov.conf", "asrcov", "1.3"):
        yield


def choices(group: str) -> list[str]:
    return GlobalHydra.instance().config_loader().get_group_options(group)


def compose(name: str, overrides: Sequence[str], mode: RunMode) -> tuple[DictConfig, list[str]]:
    """Return a config with its `hydra` node, and the overrides as Hydra must be given them.

    A key may have a + or not, whether or not a file lists it: its class is what checks it.
    """
    spelled = [o.lstrip("+") if key_of(o) in GROUPS and "{" not in o else o for o in overrides]
    try:
        try:
            return _load(name, spelled, mode), spelled
        except HydraException:
            spelled = _respelled(name, spelled)
            return _load(name, spelled, mode), spelled
    except MissingConfigException as error:
        raise _missing(error) from None
    except (HydraException, OmegaConfBaseException) as error:
        lines = (str(error) or str(error.__cause__)).splitlines()
        problem = lines[0].rstrip(".")
        raise InputError(f"{problem}. `asrcov run --cfg all` prints the keys.") from None
    except (YAMLError, UnicodeError) as error:
        raise InputError(f"{' '.join(str(error).split())}. Correct the YAML.") from None


def job_values(config: DictConfig, overrides: Sequence[str]) -> dict[str, Any]:
    """Return a job's keys, without those of the user's that only serve a `${...}`."""
    keys = [str(key) for key in config if key != "hydra"]
    if own := [key for key in keys if key not in KEYS]:
        text = f"{OmegaConf.to_container(config)} {overrides}"
        used = [k for k in own if re.search(rf"\$\{{([\w.]+:)?\.*{re.escape(k)}\b", text)]
        keys = [key for key in keys if key not in used]
    return values_of(config, keys)


def _load(name: str, overrides: list[str], mode: RunMode = RunMode.MULTIRUN) -> DictConfig:
    loader = GlobalHydra.instance().config_loader()
    return loader.load_configuration(name, overrides, mode)


def _respelled(name: str, overrides: list[str]) -> list[str]:
    """Put ++ before each key that has a + and is in the files, or has none and is not."""
    groups = [o for o in overrides if choices(key_of(o).partition("@")[0]) and "{" not in o]
    others = [o for o in groups if key_of(o) != "experiment"]
    listed = _load(name, others).hydra.runtime.choices if others != groups else {}
    sign = "" if "experiment" in listed else "+"
    spelled = {o: o if o in others else sign + o.lstrip("+") for o in groups}
    files = OmegaConf.to_container(_load(name, list(spelled.values())))
    for override in overrides:
        if override not in groups and not re.match(r"\+*hydra[./]", override):
            node: Any = files
            for part in key_of(override).split("."):
                node = node.get(part, ...) if isinstance(node, dict) else ...
            if override.startswith("~"):
                spelled[override] = "" if node is None else override  # Hydra cannot delete a null.
            elif override.startswith("+") != (node is ...):
                spelled[override] = "++" + override.lstrip("+")
    return [new for override in overrides if (new := spelled.get(override, override))]


def _missing(error: MissingConfigException) -> InputError:
    group, _, name = str(error.missing_cfg_file).rpartition("/")
    extras = _EXTRAS.get(group, {})
    if name in extras:
        return InputError(f"{group}={name} needs a plug-in. Install asrcov[{extras[name]}].")
    if group and (known := list(dict.fromkeys([*extras, *choices(group)]))):
        return InputError(f"{group}={name} is unknown. Choose from {listing(known)}.")
    problem = str(error).splitlines()[0].rstrip(".")
    return InputError(f"{problem}. Check its name, and give its folder with --config-dir.")


def _out_dir(default: str, *, _root_: DictConfig) -> object:
    given = _root_.get("out_dir")
    return default if given in (None, "") else given
