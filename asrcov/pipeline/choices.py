"""The named choices of each group, read from the same files as Hydra's but without it."""

import pkgutil
from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any

import yaml

from asrcov.base.errors import InputError, listing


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
    entries = _read(f"corpus/{corpus}" if corpus else "config").get("defaults", [])
    pairs = (pair for entry in entries if isinstance(entry, dict) for pair in entry.items())
    return {key.removeprefix("override /").partition("@")[0]: name for key, name in pairs}


def choice(group: str, name: str, /, **keys: Any) -> Any:
    """Return the object that `group=name group.key=value ...` means to `asrcov run`."""
    known = groups()
    if group not in known:
        raise InputError(f'"{group}" is not a group. Choose from {listing(known)}.')
    if name not in known[group]:
        raise InputError(f"{group}={name} is unknown. Choose from {listing(known[group])}.")
    node = _read(f"{group}/{name}")
    target = node.pop("_target_", None)
    own = {key: value for key, value in node.items() if key not in ("name", "defaults")}
    maker = pkgutil.resolve_name(target) if target else lambda: None
    return built(f"{group}={name}", maker, own | keys)


def built(label: str, maker: Callable[..., Any], keys: Mapping[str, Any]) -> Any:
    """Return the object that takes these keys, with any list made a tuple."""
    try:
        return maker(**{k: tuple(v) if isinstance(v, list) else v for k, v in keys.items()})
    except TypeError as error:
        raise InputError(f"{label}: {error}. `asrcov run --show` prints the keys.") from None


def _read(name: str) -> dict[str, Any]:
    text = resources.files("asrcov.conf").joinpath(f"{name}.yaml").read_text("utf-8")
    return dict(yaml.safe_load(text))
