"""Every choice that makes up a system, and which of them cannot go together."""

import dataclasses
import inspect
import json
from collections import abc
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asrcov.base import Checked, Count, InputError, Natural, Positive, require
from asrcov.base.records import require_stored
from asrcov.base.text import key_of, value_of
from asrcov.corpus import Source
from asrcov.frontend import Frontend, Mfcc
from asrcov.gaussians import Backend, Diagonal
from asrcov.language import KneserNey
from asrcov.language.ngram import Order
from asrcov.parallel import Executor
from asrcov.pipeline.choices import (
    GROUPS,
    NESTED,
    build,
    check_keys,
    choice,
    choice_node,
    class_of,
    defaults,
    frozen,
    groups,
)
from asrcov.recognizer import Adaptation
from asrcov.search import Search
from asrcov.training import Criterion, Mapping
from asrcov.training.optimization import Optimizer
from asrcov.training.passes import StagedBackend
from asrcov.training.recipes import LdaMllt, Recipe, Sat


@dataclass(frozen=True, kw_only=True)
class Augment(Checked, group="augment"):
    """Perturbed copies of the training data, each speaker of which counts as a new one."""

    speeds: tuple[float, ...] = ()
    noisy_copies: Natural = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.speeds, tuple | list):
            raise InputError(f"augment.speeds is {self.speeds!r}. Give a list, such as [0.9,1.1].")
        for speed in self.speeds:
            require("augment.speeds", speed, Positive)


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    """The keys of `asrcov run`, as objects."""

    frontend: Frontend = field(default_factory=Mfcc)
    vtln: bool | None = None
    """By default, it is used with phone recipes whose front-end normalises by speaker."""
    augment: Augment = field(default_factory=Augment)
    recipe: Recipe = field(default_factory=Sat)
    gaussians: Count | None = None
    leaves: Count | None = None
    merge_from: Count | None = None
    """Reach `gaussians` by merging from a system of this size, and not by splitting."""
    backend: Backend | StagedBackend = field(default_factory=Diagonal)
    backend_iterations: Count = 2
    mapping: Mapping | None = None
    criterion: Criterion | None = None
    """None is maximum likelihood."""
    optimizer: Optimizer | None = None
    """None is the default choice, which maximum likelihood does not even load."""
    adaptation: Adaptation | None = None
    language: KneserNey = field(default_factory=KneserNey)
    """The estimator, for a corpus that has no language model."""
    rescore_lm: str | None = None
    rescore_order: Order | None = None
    """Rescore with an unpruned model of this order, from the text of the graph's own."""
    search: Search = field(default_factory=Search)
    shared_lattices: bool = False
    """Whether to score only the states near the lattices of the diagonal ML system of the same
    size, which a sweep makes once. That system, and any saved model, scores every state."""
    retrain: bool = True
    """Whether to train again before the test with dev, if that was held out of training."""
    dev_only: bool = False
    seed: Natural = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_kinds()
        if self.vtln is None:
            object.__setattr__(
                self, "vtln", self.frontend.suits_vtln and not self.recipe.whole_words
            )
        if self.rescore_lm:
            path = Path(str(self.rescore_lm)).expanduser().absolute()
            object.__setattr__(self, "rescore_lm", str(path))
        if self.rescore_order and self.rescore_lm:
            raise InputError("rescore_lm and rescore_order both give the larger model. Drop one.")
        if self.leaves and not self.recipe.earlier():
            raise InputError(
                "This recipe has no tree, so no leaves. Drop leaves, or use recipe=tri."
            )
        if self.leaves and self.gaussians and self.gaussians < self.leaves:
            raise InputError("Every leaf needs a Gaussian. Raise gaussians, or lower leaves.")
        if self.merge_from and not (self.gaussians and self.gaussians <= self.merge_from):
            raise InputError("Merging shrinks a system. Give gaussians, at most merge_from.")
        if self.frontend.width:
            self.check_width(self.frontend.width)
        if bool(self.criterion) != bool(self.optimizer):
            usual = choice("optimizer", defaults()["optimizer"])
            if self.optimizer not in (None, usual):
                raise InputError(
                    "Maximum likelihood needs no optimizer. Add a criterion, such as criterion=mpe."
                )
            object.__setattr__(self, "optimizer", usual)
        for part in (self.frontend, self.backend, self.adaptation):
            if check_settings := getattr(part, "check_settings", None):
                check_settings(self)

    def check_width(self, width: int) -> None:
        """Refuse a recipe or a backend that cannot model frames of this many values."""
        recipe, (context, kept) = self.recipe, self.frontend.modelled_width(width)
        dimension = 3 * kept if context else kept
        if isinstance(recipe, LdaMllt):
            if not context and recipe.splice not in (0, LdaMllt.splice):
                problem = f"recipe.splice does nothing to these features of {width} dimensions."
                raise InputError(f"{problem} Drop it, or set frontend.context=true.")
            if (dimension := recipe.dimension) > (
                most := width * (2 * recipe.splice * context + 1)
            ):
                other = "raise recipe.splice" if context else "set frontend.context=true"
                raise InputError(f"recipe.dimension is over {most}. Lower it, or {other}.")
        if check_dimension := getattr(self.backend, "check_dimension", None):
            check_dimension(dimension)

    def _check_kinds(self) -> None:
        """Refuse a user's class that would not be called, or could not be saved."""
        for key, kind in {
            "frontend": Frontend,
            "mapping": Mapping,
            "adaptation": Adaptation,
        }.items():
            if (value := getattr(self, key)) is not None and not isinstance(value, kind):
                problem = f"is not of the right kind. Subclass asrcov.{kind.__name__}."
                raise InputError(f"The {key} {type(value).__name__} {problem}")
        require_stored(self.frontend, "frontend")
        if self.adaptation:
            require_stored(self.adaptation, "adaptation")


# From a job's keys and values to the library's objects, for Python and the command line alike.

SETTINGS = tuple(field.name for field in dataclasses.fields(Settings))
KEYS = tuple(dict.fromkeys([*SETTINGS, *GROUPS, "workers", "out_dir", "save_model"]))


@dataclass(frozen=True)
class Configuration:
    source: Source
    settings: Settings
    executor: Executor
    resolved: dict[str, Any]
    """Every key's value as JSON data, defaults included."""


def configure(config: abc.Mapping[str, Any], overrides: Sequence[str] = ()) -> Configuration:
    """Return one job's objects, or refuse its settings. `overrides` are those that made it."""
    check_keys(config, KEYS)
    given = {key_of(override): value_of(override) for override in overrides}
    nodes = {key: _node(key, config, given) for key in (*GROUPS, *NESTED)}
    if nodes["executor"].get("workers") is None:
        nodes["executor"]["workers"] = config.get("workers")
    unused = not nodes["criterion"].get("_target_") and nodes["optimizer"] == _node(
        "optimizer", {}, {}
    )
    parts: dict[str, Any] = {
        k: None if k == "optimizer" and unused else build(k, v) for k, v in nodes.items()
    }
    settings = Settings(**{k: v for k, v in {**config, **parts}.items() if k in SETTINGS})
    resolved = {name: getattr(settings, name) for name in SETTINGS}
    resolved["workers"] = nodes["executor"]["workers"]
    resolved["save_model"] = config.get("save_model", True)
    require("save_model", resolved["save_model"], bool)
    resolved |= {key: _described(nodes[key], part) for key, part in parts.items()}
    plain = json.loads(json.dumps(resolved, default=str), parse_constant=str)
    source = parts["corpus"].of_features(settings.frontend.stored_rate)
    return Configuration(source, settings, parts["executor"], plain)


def _node(
    group: str, config: abc.Mapping[str, Any], given: abc.Mapping[str, str]
) -> dict[str, Any]:
    """Return a group's keys. One that was deleted, or never listed, has its default choice."""
    if group not in config:
        return (
            choice_node(group, defaults()[group])
            if group in GROUPS
            else {"_target_": NESTED[group]}
        )
    if not isinstance(config[group], abc.Mapping):
        raise InputError(f"{group} is a group of keys. Set one of them, as in {group}.KEY=VALUE.")
    node = dict(config[group])
    if group in NESTED:
        return {"_target_": NESTED[group]} | node
    if str(node.setdefault("name", given.get(group))) in groups()[group]:
        node = _without(node, _left_over(group, node, given))
    if f"{group}._target_" in given and "_target_" in node:
        node["name"] = str(node["_target_"]).rpartition(".")[2]
    return node


def _left_over(group: str, node: abc.Mapping[str, Any], given: Collection[str]) -> list[str]:
    """Return the defaults that a choice's file lists for a class that `_target_` has replaced."""
    listed = choice_node(group, node["name"])
    if "_target_" not in listed or node.get("_target_") in (None, listed["_target_"]):
        return []
    old, new = (inspect.signature(class_of(group, n)) for n in (listed, node))
    return [
        key
        for key, parameter in old.parameters.items()
        if frozen(node.get(key)) == parameter.default
        and f"{group}.{key}" not in given
        and (f"{group}._target_" in given or key not in new.parameters)
    ]


def _described(node: dict[str, Any], part: Any) -> dict[str, Any]:
    """Return a node with its defaults. Only a user's own class is named, as ours may move."""
    ours = str(node.get("_target_")).startswith("asrcov.")
    if dataclasses.is_dataclass(part):
        values = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
    else:
        parameters = inspect.signature(type(part)).parameters.values() if ours and part else ()
        values = {p.name: node.get(p.name, p.default) for p in parameters}
    return _without(node | values, ["_target_"] if ours else [])


def _without(node: abc.Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in node.items() if key not in keys}
