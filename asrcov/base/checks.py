"""Checks of settings: a field's annotation states its constraint, and pydantic enforces it."""

import dataclasses
import math
from functools import cache
from types import UnionType
from typing import Annotated, Any, ClassVar, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from asrcov.base.errors import InputError

Count = Annotated[int, Ge(1)]
Natural = Annotated[int, Ge(0)]
Positive = Annotated[float, Gt(0), Lt(math.inf)]
NonNegative = Annotated[float, Ge(0), Lt(math.inf)]
Share = Annotated[float, Gt(0), Le(1)]

_BOUNDS = {Ge: "of at least", Gt: "above", Le: "of at most", Lt: "below"}


class Checked:
    """The base of a dataclass of settings, whose keys a user writes after `group` and a dot.

    Numbers, flags and words from a list are checked. The fields of a user's subclass are its own.
    """

    _prefix: ClassVar[str] = ""

    def __init_subclass__(cls, group: str = "", **keys: Any) -> None:
        super().__init_subclass__(**keys)
        cls._prefix = f"{group}." if group else cls._prefix

    def __post_init__(self) -> None:
        kind: type = type(self)
        for name, hint, default in _constraints(kind):
            if type(value := getattr(self, name)) is not type(default) or value != default:
                require(self._prefix + name, value, hint)


def require(key: str, value: Any, hint: Any) -> None:
    """Refuse a value that its annotation does not allow. Nothing is converted."""
    try:
        _validator(hint)(value.item() if isinstance(value, np.generic) else value, strict=True)
    except ValueError:
        raise InputError(f"{key} is {value!r}. Give {_wanted(hint)}.") from None


@cache
def _constraints(kind: type) -> list[tuple[str, Any, Any]]:
    ours = next(cls for cls in kind.__mro__ if cls.__module__.startswith("asrcov."))
    hints, fields = get_type_hints(ours, include_extras=True), dataclasses.fields(ours)
    return [(f.name, hints[f.name], f.default) for f in fields if _wanted(hints[f.name])]


@cache
def _validator(hint: Any) -> Any:
    from pydantic import TypeAdapter  # It is slow to import, and a default needs no check.

    return TypeAdapter(hint).validate_python


def _wanted(hint: Any) -> str:
    """Return in words what an annotation allows, or "" if it is not one that is checked."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        options = [_wanted(part) for part in parts if part is not type(None)]
        return ", or ".join(options) if all(options) else ""
    if origin is Literal:
        *others, last = map(str, parts)
        return f"{', '.join(others)} or {last}" if others else last
    if origin is not Annotated:
        return "true or false" if hint is bool else ""
    limits = {type(bound): dataclasses.astuple(bound)[0] for bound in parts[1:]}
    if parts[0] is int:
        reach = f"to {limits[Le]}" if Le in limits else "or more"
        return f"a whole number, {limits[Ge]} {reach}"
    finite = (f"{_BOUNDS[kind]} {limit:g}" for kind, limit in limits.items() if limit < math.inf)
    return f"a number {' and '.join(finite)}"
