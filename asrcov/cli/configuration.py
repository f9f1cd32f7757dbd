"""From `KEY=VALUE` arguments, through Hydra, to the library's objects."""

import dataclasses
import difflib
import inspect
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from hydra.utils import get_object
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from asrcov.base.errors import InputError, listing
from asrcov.corpus import Source
from asrcov.parallel import Executor
from asrcov.pipeline.settings import Settings

GROUPS = (
    "corpus",
    "frontend",
    "recipe",
    "backend",
    "mapping",
    "criterion",
    "optimizer",
    "adaptation",
    "executor",
)

_PATH_KEYS = ("corpus.lexicon", "corpus.lm", "corpus.lm_text", "rescore_lm")
_CUSTOM_PATH_KEYS = ("corpus.train", "corpus.dev", "corpus.test")


@dataclass(frozen=True)
class Configuration:
    source: Source
    settings: Settings
    executor: Executor
    resolved: dict[str, Any]
    """Every key's value, defaults included."""


@contextmanager
def hydra_started(config_dir: Path | None = None) -> Iterator[None]:
    """Let Hydra find our groups and, before them, the user's own."""
    with initialize_config_module("asrcov.conf", version_base="1.3"):
        if config_dir:
            if not config_dir.is_dir():
                raise InputError.at(config_dir, None, "no such folder. Check --config-dir.")
            loader = GlobalHydra.instance().config_loader()
            loader.get_search_path().prepend("user", f"file://{config_dir.absolute()}")
            loader.repository.initialize_sources(loader.get_search_path())  # type: ignore[attr-defined]
        yield


def choices(group: str) -> list[str]:
    return GlobalHydra.instance().config_loader().get_group_options(group)


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+")


def expand(overrides: Sequence[str]) -> list[list[str]]:
    """Return the overrides of each job of a sweep. A path is taken as it is, whatever it holds."""
    literal = []
    for override in overrides:
        key, equals, value = override.partition("=")
        if not equals:
            raise InputError(f'"{override}" is not a setting. Write it as KEY=VALUE.')
        if key_of(key) in _PATH_KEYS + _CUSTOM_PATH_KEYS and not re.fullmatch(
            r"null|\[.*\]|'.*'|\".*\"", value
        ):
            parts = value.split(",")
            paths = parts if all(Path(part).expanduser().exists() for part in parts) else [value]
            value = ",".join(
                QuotedString(p.replace("${", r"\${"), Quote.single).with_quotes() for p in paths
            )
        literal.append(f"{key}={value}")
    parsed = []
    for override in literal:
        try:
            parsed += OverridesParser.create().parse_overrides([override])
        except HydraException:
            problem = "cannot be read. Put a value with special signs in quotes: KEY=\"'VALUE'\"."
            raise InputError(f"{override} {problem}") from None
    return BasicSweeper.split_arguments(parsed, None)[0]


def configure(overrides: Sequence[str]) -> Configuration:
    """Return one job's objects, or refuse its settings."""
    latest = {key_of(override): override.partition("=")[2] for override in overrides}
    for group in set(GROUPS) & set(latest):
        if latest[group] not in choices(group):
            raise InputError(
                f"{group}={latest[group]} is unknown. Choose from {listing(choices(group))}."
            )
    try:
        # A key need not be in a YAML file: it is checked below, against the class that takes it.
        forced = [f"{'' if key in GROUPS else '++'}{key}={value}" for key, value in latest.items()]
        config: Any = OmegaConf.to_container(compose("config", forced), resolve=True)
    except (HydraException, OmegaConfBaseException) as error:
        problem = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"{problem}. `asrcov run --show` prints the keys.") from None
    fields = [field.name for field in dataclasses.fields(Settings)]
    _check_keys("", config, [*fields, *GROUPS, "workers", "out_dir"])
    nodes = [*GROUPS, "augment", "language", "search"]
    for key in nodes:
        if not isinstance(config[key], dict):
            raise InputError(f"{key} is a group of keys. Set one of them, as in {key}.KEY=VALUE.")
    config.pop("out_dir", None)
    if config.get("rescore_lm"):
        config["rescore_lm"] = str(Path(config["rescore_lm"]).expanduser().absolute())
    workers = config["executor"].setdefault("workers", config.pop("workers", None))
    built = {key: _build(key, config[key]) for key in nodes}
    source, executor = built.pop("corpus"), built.pop("executor")
    settings = Settings(**_without(config, nodes), **built)
    resolved = {name: getattr(settings, name) for name in fields} | {"workers": workers}
    for key, value in (built | {"corpus": source, "executor": executor}).items():
        defaults = dataclasses.asdict(value) if dataclasses.is_dataclass(value) else {}  # type: ignore[arg-type]
        resolved[key] = _without(config[key] | defaults, ["_target_"] * _is_ours(config[key]))
    return Configuration(source, settings, executor, resolved)


def _without(node: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in node.items() if key not in keys}


def _is_ours(node: dict[str, Any]) -> bool:
    return str(node.get("_target_", "asrcov.")).startswith("asrcov.")


def _build(group: str, node: dict[str, Any]) -> Any:
    arguments = _without(node, ["name", "_target_"])
    if "_target_" not in node:
        _check_keys(f"{group}.", arguments, [], node.get("name"))
        return None
    try:
        target = get_object(node["_target_"])
    except (ImportError, ValueError):
        problem = "cannot be imported. Install its package, or run from the folder that holds it."
        raise InputError(f"{group}._target_={node['_target_']} {problem}") from None
    if not _is_ours(node):
        node["name"] = node["_target_"].rpartition(".")[2]
    parameters = inspect.signature(target).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        _check_keys(f"{group}.", arguments, parameters, node.get("name"))
    try:
        return target(**{k: tuple(v) if isinstance(v, list) else v for k, v in arguments.items()})
    except TypeError as error:
        given = listing(f"{group}.{key}={value}" for key, value in arguments.items()) or group
        raise InputError(f"{given}: {error}. `asrcov run --show` prints the defaults.") from None


def _check_keys(
    prefix: str, given: Collection[str], known: Collection[str], choice: str | None = None
) -> None:
    for key in given:
        if key not in known:
            close = difflib.get_close_matches(key, known, 1)
            remedy = (
                f"Did you mean {prefix}{close[0]}?"
                if close
                else f"Use {listing(known, 30)}."
                if known
                else "Drop it."
            )
            owner = f" of {prefix[:-1]}={choice}" if choice else ""
            raise InputError(f"{prefix}{key} is not a key{owner}. {remedy}")
