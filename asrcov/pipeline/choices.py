"""The named choices of each group, read from the same files as Hydra's but without it."""

import difflib
import inspect
import pkgutil
from collections.abc import Collection, Mapping, MutableSequence
from copy import deepcopy
from functools import cache
from importlib import resources
from typing import Any

import yaml

from asrcov.base import InputError, listing

GROUPS = {
    "corpus": ("folds",),
    "frontend": ("features",),
    "recipe": ("train",),
    "backend": ("estimate", "final_stage"),
    "mapping": ("train",),
    "criterion": ("weigh",),
    "optimizer": ("step",),
    "adaptation": ("adapt",),
    "executor": ("map_reduce",),
}
"""Each group of choices, with the methods of which its `_target_` must have one."""

NESTED = {
    "augment": "asrcov.pipeline.settings.Augment",
    "language": "asrcov.language.KneserNey",
    "search": "asrcov.search.Search",
}
"""The groups of keys that have no choices, with their classes."""


def belongs(part: object, group: str) -> bool:
    """Whether an object can serve as a choice of this group."""
    return any(hasattr(part, name) for name in GROUPS[group])


@cache
def groups() -> dict[str, dict[str, str]]:
    """Return each group's choices, with the comment that each one's file starts with."""
    found = {
        folder.name: {
            file.name.removesuffix(".yaml"): file.read_text("utf-8").splitlines()[0].lstrip("# ")
            for file in sorted(folder.iterdir(), key=lambda file: file.name)
            if file.name.endswith(".yaml")
        }
        for folder in resources.files("asrcov.conf").iterdir()
        if folder.is_dir()
    }
    return {group: found[group] for group in defaults()}


def defaults(corpus: str | None = None) -> dict[str, str]:
    """Return the choice that each group starts with or, given a corpus, those that it changes."""
    entries = _read(f"corpus/{corpus}" if corpus else "asrcov").get("defaults", [])
    pairs = (pair for entry in entries if isinstance(entry, dict) for pair in entry.items())
    return {key.removeprefix("override /").partition("@")[0]: name for key, name in pairs}


def choice(group: str, name: str, /, **keys: Any) -> Any:
    """Return the object that `group=name group.key=value ...` means to `asrcov run`."""
    return build(group, choice_node(group, name) | keys)


def choice_node(group: str, name: str) -> dict[str, Any]:
    """Return the keys of a choice's file."""
    known = groups()
    if group not in known:
        raise InputError(f'"{group}" is not a group. Choose from {listing(known)}.')
    if name not in known[group]:
        raise InputError(f"{group}={name} is unknown. Choose from {listing(known[group])}.")
    return {key: value for key, value in _read(f"{group}/{name}").items() if key != "defaults"}


def build(group: str, node: Mapping[str, Any]) -> Any:
    """Return the object that a group's keys describe, or None for a choice such as `none`."""
    keys = {key: value for key, value in node.items() if key not in ("name", "_target_")}
    parameters = inspect.signature(maker := class_of(group, node)).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        check_keys(keys, parameters, group, node.get("name"))
    try:
        part = maker(**{key: frozen(value) for key, value in keys.items()})
    except TypeError as error:
        given = listing(f"{group}.{key}={value}" for key, value in keys.items()) or group
        raise InputError(f"{given}: {error}. `asrcov run --show` prints the defaults.") from None
    if node.get("_target_") and group in GROUPS and not belongs(part, group):
        problem = f"has no method `{GROUPS[group][0]}`. Name a class that is a {group}."
        raise InputError(f"{group}._target_={node['_target_']} {problem}")
    return part


def class_of(group: str, node: Mapping[str, Any]) -> Any:
    """Return what a group's `_target_` names. One of ours is found even if it has moved."""
    if not (name := str(node.get("_target_", NESTED.get(group)) or "")):
        return lambda: None
    try:
        target = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        if (moved := _bundled_target(group, name)) not in (None, name):
            return class_of(group, {"_target_": moved})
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
    by_class["Word"] = by_class.get("WholeWord", name)
    return by_class.get(name.rpartition(".")[2]) if name.startswith("asrcov.") else None


def frozen(value: Any) -> Any:
    """Return a list, which may be OmegaConf's, as a tuple."""
    return tuple(value) if isinstance(value, MutableSequence) else value


def check_keys(
    given: Collection[str], known: Collection[str], group: str = "", name: str | None = None
) -> None:
    """Refuse a key that the top level or a group's choice lacks, and say what may be meant."""
    prefix = f"{group}." if group else ""
    for key in (key for key in given if key not in known):
        owners = {g: names for g in GROUPS if group in ("", g) and (names := _owners(g, key))}
        meant = [f"{owner}.{key}" for owner in owners]
        meant = meant or [prefix + close for close in difflib.get_close_matches(str(key), known, 1)]
        if group and owners:
            remedy = f"It needs {group}={' or '.join(owners[group])}."
        elif meant:
            remedy = f"Did you mean {' or '.join(meant)}?"
        else:
            remedy = f"Use {listing(known, 30)}." if known else "Drop it."
        place = f" of {group}={name}" if name else ""
        raise InputError(f"{prefix}{key} is not a key{place}. {remedy}")


def _owners(group: str, key: str) -> list[str]:
    """Return the choices that take a key."""
    makers = {name: class_of(group, choice_node(group, name)) for name in groups()[group]}
    return [name for name, maker in makers.items() if key in inspect.signature(maker).parameters]


def _read(name: str) -> dict[str, Any]:
    return deepcopy(_parsed(name))


@cache
def _parsed(name: str) -> dict[str, Any]:
    text = resources.files("asrcov.conf").joinpath(f"{name}.yaml").read_text("utf-8")
    return dict(yaml.safe_load(text))
