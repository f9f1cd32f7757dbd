"""From one job's overrides, through Hydra, to the library's objects."""

import dataclasses
import inspect
import json
import pkgutil
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from asrcov.base.errors import InputError, listing
from asrcov.cli.overrides import key_of, value_of
from asrcov.corpus import Source
from asrcov.parallel import Executor
from asrcov.pipeline.choices import GROUPS, built, check_keys
from asrcov.pipeline.settings import Settings

_NODES = (*GROUPS, "augment", "language", "search")


@dataclass(frozen=True)
class Configuration:
    source: Source
    settings: Settings
    executor: Executor
    resolved: dict[str, Any]
    """Every key's value as JSON data, defaults included."""


@contextmanager
def hydra_started(config_dir: Path | None = None) -> Iterator[None]:
    """Let Hydra find the user's choices before ours, and a `_target_` beside them or here."""
    if config_dir and not config_dir.is_dir():
        raise InputError.at(config_dir, None, "no such folder. Check --config-dir.")
    folders = [str(folder.absolute()) for folder in (config_dir, Path()) if folder]
    sys.path += [folder for folder in folders if folder not in sys.path]
    with initialize_config_module("asrcov.conf", job_name="asrcov", version_base="1.3"):
        if config_dir:
            loader: Any = GlobalHydra.instance().config_loader()
            loader.get_search_path().prepend("user", f"file://{config_dir.absolute()}")
            loader.repository.initialize_sources(loader.get_search_path())
        yield


def choices(group: str) -> list[str]:
    return GlobalHydra.instance().config_loader().get_group_options(group)


def configure(overrides: Sequence[str]) -> Configuration:
    """Return one job's objects, or refuse its settings."""
    config = _composed({key_of(override): value_of(override) for override in overrides})
    fields = [field.name for field in dataclasses.fields(Settings)]
    check_keys(config, dict.fromkeys([*fields, *GROUPS, "workers", "out_dir"]))
    if config.get("rescore_lm"):
        config["rescore_lm"] = str(Path(str(config["rescore_lm"])).expanduser().absolute())
    workers = config["executor"].setdefault("workers", config.pop("workers", None))
    parts = {key: _build(key, config[key]) for key in _NODES}
    settings = Settings(**_without(config | parts, ["corpus", "executor"]))
    resolved = {name: getattr(settings, name) for name in fields} | {"workers": workers}
    resolved |= {key: _described(config[key], value) for key, value in parts.items()}
    plain = json.loads(json.dumps(resolved, default=str), parse_constant=str)
    return Configuration(parts["corpus"], settings, parts["executor"], plain)


def _composed(given: Mapping[str, str]) -> dict[str, Any]:
    for group in GROUPS.keys() & given.keys():
        if given[group] not in (known := choices(group)):
            raise InputError(f"{group}={given[group]} is unknown. Choose from {listing(known)}.")
    # A key need not be in a YAML file: it is checked later, against the class that takes it.
    forced = [f"{'' if key in GROUPS else '++'}{key}={value}" for key, value in given.items()]
    try:
        config: Any = OmegaConf.to_container(compose("config", forced), resolve=True)
    except (HydraException, OmegaConfBaseException) as error:
        problem = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"{problem}. `asrcov run --show` prints the keys.") from None
    except YAMLError as error:
        raise InputError(f"{' '.join(str(error).split())}. Correct the YAML.") from None
    for key in _NODES:
        if not isinstance(config.get(key), dict):
            raise InputError(f"{key} is a group of keys. Set one of them, as in {key}.KEY=VALUE.")
    for group in GROUPS:
        if target := given.get(f"{group}._target_"):
            config[group]["name"] = target.rpartition(".")[2]
        config[group].setdefault("name", given.get(group))
    return dict(config)


def _build(group: str, node: Mapping[str, Any]) -> Any:
    arguments = _without(node, ["name", "_target_"])
    if "_target_" not in node:
        check_keys(arguments, [], group, node.get("name"))
        return None
    part = built(group, node.get("name"), _imported(group, str(node["_target_"])), arguments)
    if group in GROUPS and not hasattr(part, GROUPS[group]):
        problem = f"has no method `{GROUPS[group]}`. Name a class that is a {group}."
        raise InputError(f"{group}._target_={node['_target_']} {problem}")
    return part


def _imported(group: str, name: str) -> Any:
    try:
        target = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        remedy = "Install its package, or run from the folder that holds it."
        raise InputError(f"{group}._target_={name} cannot be imported: {cause}. {remedy}") from None
    if not callable(target):
        raise InputError(f"{group}._target_={name} is not a class. Name a class.")
    return target


def _described(node: dict[str, Any], part: Any) -> dict[str, Any]:
    """Return a node with its defaults. Only a user's own class is named, as ours may move."""
    ours = str(node.get("_target_")).startswith("asrcov.")
    if dataclasses.is_dataclass(part):
        values = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
    else:
        parameters = inspect.signature(type(part)).parameters.values() if ours else ()
        values = {p.name: node.get(p.name, p.default) for p in parameters}
    return _without(node | values, ["_target_"] if ours else [])


def _without(node: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in node.items() if key not in keys}
