"""From a job's keys and values to the library's objects, for Python and the command line alike."""

import dataclasses
import inspect
import json
import pkgutil
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asrcov.base.checks import require_flag
from asrcov.base.errors import InputError
from asrcov.corpus import Custom, Source
from asrcov.parallel import Executor
from asrcov.pipeline.choices import (
    GROUPS,
    belongs,
    built,
    check_keys,
    choice_node,
    defaults,
    frozen,
    groups,
)
from asrcov.pipeline.settings import Settings

NESTED = {
    "augment": "asrcov.pipeline.settings.Augment",
    "language": "asrcov.language.KneserNey",
    "search": "asrcov.search.Search",
}
"""The groups of keys that have no choices, with their classes."""

SETTINGS = tuple(field.name for field in dataclasses.fields(Settings))
KEYS = tuple(dict.fromkeys([*SETTINGS, *GROUPS, "workers", "out_dir", "save_model"]))


@dataclass(frozen=True)
class Configuration:
    source: Source
    settings: Settings
    executor: Executor
    resolved: dict[str, Any]
    """Every key's value as JSON data, defaults included."""


def configure(config: Mapping[str, Any], overrides: Sequence[str] = ()) -> Configuration:
    """Return one job's objects, or refuse its settings. `overrides` are those that made it."""
    check_keys(config, KEYS)
    given = {key_of(override): value_of(override) for override in overrides}
    nodes = {key: _node(key, config, given) for key in (*GROUPS, *NESTED)}
    if nodes["executor"].get("workers") is None:
        nodes["executor"]["workers"] = config.get("workers")
    parts = {key: part_of(key, node) for key, node in nodes.items()}
    settings = settings_of({k: v for k, v in {**config, **parts}.items() if k in SETTINGS})
    resolved = {name: getattr(settings, name) for name in SETTINGS}
    resolved["workers"] = nodes["executor"]["workers"]
    resolved["save_model"] = config.get("save_model", True)
    require_flag("save_model", resolved["save_model"])
    resolved |= {key: _described(nodes[key], part) for key, part in parts.items()}
    plain = json.loads(json.dumps(resolved, default=str), parse_constant=str)
    source = parts["corpus"]
    if isinstance(source, Custom):
        source = source.of_features(settings.frontend.stored_rate)
    return Configuration(source, settings, parts["executor"], plain)


def settings_of(values: Mapping[str, Any]) -> Settings:
    """Return the settings, given the top-level keys with an object for each group."""
    check_keys(values, SETTINGS)
    if path := values.get("rescore_lm"):
        values = {**values, "rescore_lm": str(Path(str(path)).expanduser().absolute())}
    return Settings(**values)


def part_of(group: str, node: Mapping[str, Any]) -> Any:
    """Return the object that a group's keys describe, or None for a choice such as `none`."""
    arguments = _without(node, ["name", "_target_"])
    if not (target := node.get("_target_", NESTED.get(group))):
        check_keys(arguments, [], group, node.get("name"))
        return None
    part = built(group, node.get("name"), _imported(group, str(target)), arguments)
    if group in GROUPS and not belongs(part, group):
        problem = f"has no method `{GROUPS[group]}`. Name a class that is a {group}."
        raise InputError(f"{group}._target_={target} {problem}")
    return part


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def value_of(override: str) -> str:
    return override.partition("=")[2]


def _node(group: str, config: Mapping[str, Any], given: Mapping[str, str]) -> dict[str, Any]:
    """Return a group's keys. One that was deleted, or never listed, has its default choice."""
    if group not in config:
        return (
            choice_node(group, defaults()[group])
            if group in GROUPS
            else {"_target_": NESTED[group]}
        )
    if not isinstance(config[group], Mapping):
        raise InputError(f"{group} is a group of keys. Set one of them, as in {group}.KEY=VALUE.")
    node = dict(config[group])
    if group in NESTED:
        return {"_target_": NESTED[group]} | node
    if str(node.setdefault("name", given.get(group))) in groups()[group]:
        node = _without(node, _left_over(group, node, given))
    if f"{group}._target_" in given and "_target_" in node:
        node["name"] = str(node["_target_"]).rpartition(".")[2]
    return node


def _left_over(group: str, node: Mapping[str, Any], given: Collection[str]) -> list[str]:
    """Return the defaults that a choice's file lists for a class that `_target_` has replaced."""
    listed = choice_node(group, node["name"])
    if "_target_" not in listed or node.get("_target_") in (None, listed["_target_"]):
        return []
    old, new = (inspect.signature(_imported(group, str(n["_target_"]))) for n in (listed, node))
    return [
        key
        for key, parameter in old.parameters.items()
        if frozen(node.get(key)) == parameter.default
        and f"{group}.{key}" not in given
        and (f"{group}._target_" in given or key not in new.parameters)
    ]


def _imported(group: str, name: str) -> Any:
    try:
        target = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        if (moved := _bundled_target(group, name)) not in (None, name):
            return _imported(group, str(moved))
        cause = str(error).partition("\n")[0].rstrip(".")
        remedy = "Install its package, or run from the folder that holds it."
        raise InputError(f"{group}._target_={name} cannot be imported: {cause}. {remedy}") from None
    if not callable(target):
        raise InputError(f"{group}._target_={name} is not a class. Name a class.")
    return target


def _bundled_target(group: str, name: str) -> str | None:
    """Return where one of our classes is now. A user's copy of a file may be an older release's."""
    nodes = [choice_node(group, choice) for choice in groups().get(group, ())]
    targets = [node.get("_target_", "") for node in nodes] or [NESTED[group]]
    by_class = {str(target).rpartition(".")[2]: str(target) for target in targets}
    return by_class.get(name.rpartition(".")[2]) if name.startswith("asrcov.") else None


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
