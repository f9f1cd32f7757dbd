"""Values as plain data: trees of registered dataclasses become JSON and arrays, and back."""

import dataclasses
import importlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from asrcov.base.arrays import Array
from asrcov.base.errors import InputError

Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}
_NAMES: dict[type, str] = {}


class UnknownRecordError(LookupError):
    """The data names a class that no imported module has registered."""


def stored(name: str) -> Callable[[Class], Class]:
    """Register a dataclass for storage under a name, which is part of the file format.

    Its fields may hold None, booleans, numbers, strings, paths, numeric arrays, other stored
    dataclasses, and tuples, lists or string-keyed dictionaries of these. A field added later
    needs a default, and one that is renamed keeps its old name as `metadata={"stored_as": ...}`.
    """

    def register(cls: Class) -> Class:
        _CLASSES[name], _NAMES[cls] = cls, name
        return cls

    return register


def require_stored(value: object, role: str) -> None:
    """Refuse a user's object that belongs in a model file but cannot be written to one."""
    if type(value) not in _NAMES:
        raise InputError(
            f"The {role} {type(value).__name__} is saved with the model, so it needs a name. "
            'Make it a dataclass under @asrcov.stored("a_name").'
        )


def encode(value: Any, arrays: list[Array], place: Callable[[Path], str] = str) -> Any:
    """Return a value as JSON data, appending its arrays to `arrays`."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, Path):
        return {"path": place(value)}
    if isinstance(value, tuple):
        return [item if type(item) is str else encode(item, arrays, place) for item in value]
    if isinstance(value, list):
        return {"list": encode(tuple(value), arrays, place)}
    if isinstance(value, dict):
        return {"dict": {key: encode(item, arrays, place) for key, item in value.items()}}
    if type(value) not in _NAMES:
        raise TypeError(f"{type(value).__name__} cannot be saved. Register it with @stored.")
    kind: type = type(value)
    fields = _fields(kind).items()
    return {
        "record": _NAMES[kind],
        "fields": {key: encode(getattr(value, name), arrays, place) for key, name in fields},
    }


def decode(data: Any, arrays: list[Array], place: Callable[[str], Path] = Path) -> Any:
    """Invert `encode`. Only registered classes are made, and no user's code is imported."""
    match data:
        case list():
            return tuple(i if type(i) is str else decode(i, arrays, place) for i in data)
        case {"array": index}:
            return arrays[index]
        case {"path": path}:
            return place(path)
        case {"list": items}:
            return list(decode(items, arrays, place))
        case {"dict": items}:
            return {key: decode(item, arrays, place) for key, item in items.items()}
        case {"record": name, "fields": fields}:
            kind = _CLASSES.get(name) or _method_class(name)
            names, values = _fields(kind), decode({"dict": fields}, arrays, place)
            return kind(**{names[key]: value for key, value in values.items()})
    return data


def _method_class(name: str) -> type:
    """Import only the method that defines a stored name, so that a model loads quickly."""
    package = Path(__file__).parents[1]
    for file in package.glob("methods/**/*.py"):
        if f'\n@stored("{name}")' in file.read_text("utf-8"):
            module = ".".join(file.relative_to(package).with_suffix("").parts)
            importlib.import_module(f"asrcov.{module}")
    if name not in _CLASSES:
        raise UnknownRecordError(name)
    return _CLASSES[name]


@cache
def _fields(cls: type) -> dict[str, str]:
    """Return the name of each field, by its name in a file."""
    return {f.metadata.get("stored_as", f.name): f.name for f in dataclasses.fields(cls) if f.init}
