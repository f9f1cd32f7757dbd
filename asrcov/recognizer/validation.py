"""Reading a model that anyone may have written.

A checksum shows only that a file was not damaged by accident. Compiled loops check no index, so all
that they rely on is checked here.
"""

import dataclasses
import functools
import types
import typing
from pathlib import Path
from typing import Any

import numpy as np

from asrcov.base import archive
from asrcov.base.arrays import Array, Bools, Floats, Ints
from asrcov.base.errors import InputError
from asrcov.recognizer.engine import Engine
from asrcov.recognizer.invariants import INVARIANTS, try_out

_ARRAY_TYPES: dict[Any, tuple[Any, ...]] = {
    Floats: (np.float32, np.float64),
    Ints: (np.int32, np.int64),
    Bools: (np.bool_,),
}
_LARGEST = 1e30


def load_engine(path: Path) -> Engine:
    try:
        engine = archive.load(path)
    except InputError as error:  # A setting that is refused does not know its file.
        named = str(error).startswith(str(path))
        raise error if named else _altered(path, str(error)) from None
    except (MemoryError, ArithmeticError):
        raise _altered(path, "a size is impossible") from None
    if not isinstance(engine, Engine):
        raise InputError.at(path, None, "this is not a model. Give a model.asrcov file.")
    try:
        with np.errstate(all="ignore"):
            _check(engine, Engine, "model")
            try_out(engine)
    except (ValueError, LookupError, ArithmeticError, MemoryError) as error:
        raise _altered(path, str(error)) from None
    return engine


def _altered(path: Path, reason: str) -> InputError:
    reason = " ".join(reason.split()).rstrip(".")[:200]
    return InputError.at(
        path, None, f"the model is altered ({reason}). Copy it again, or train again."
    )


def _check(value: Any, hint: Any, name: str) -> None:
    """Check a value's type, then its fields, and then what must hold between them."""
    if not _fits(value, hint):
        raise ValueError(f"{name} has the wrong type or an impossible value")
    if dataclasses.is_dataclass(value):
        kind: type = type(value)
        hints = _hints(kind)
        for field in dataclasses.fields(value):
            _check(getattr(value, field.name), hints.get(field.name, Any), field.name)
        for checked, invariants in INVARIANTS.items():
            # A generator, so that each condition may rely on those before it.
            if isinstance(value, checked) and not all(invariants(value)):
                raise ValueError(f"the parts of {name} do not agree")
    elif isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
        for item in value:
            _check(item, Any, name)


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint in _ARRAY_TYPES:
        return isinstance(value, np.ndarray) and _is_sound(value, _ARRAY_TYPES[hint])
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, option) for option in arguments)
    if hint == tuple[str, ...]:
        return isinstance(value, tuple) and set(map(type, value)) <= {str}
    if origin is tuple and arguments[-1] is ...:
        return isinstance(value, tuple) and all(_fits(item, arguments[0]) for item in value)
    if origin is dict:
        return isinstance(value, dict) and all(_fits(item, arguments[1]) for item in value.values())
    if hint in (int, float):
        return abs(value) < 2**62 if type(value) is int else type(value) is hint and value == value
    return hint is Any or not isinstance(hint, type) or isinstance(value, hint)


def _is_sound(array: Array, dtypes: tuple[Any, ...]) -> bool:
    if array.dtype not in dtypes or not array.ndim:
        return False
    values = array.view(np.uint8) if array.dtype == bool else array
    most = 1 if array.dtype == bool else _LARGEST
    return bool(float(values.min(initial=0)) >= -most and float(values.max(initial=0)) <= most)
