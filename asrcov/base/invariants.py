"""Checking a stored value that anyone may have written.

A checksum shows only that a file was not damaged by accident, and compiled loops check no index. So
a stored class has a method `invariants`, which yields the conditions that its code relies on. Each
may rely on those before it, and on those of the class's fields.
"""

import dataclasses
import functools
import types
import typing
from collections.abc import Iterator
from typing import Any

import numpy as np

from asrcov.base.arrays import Array, Bools, Floats, Ints

Conditions = Iterator[Any]

MOST_REPEATS = 1000
"""Of states in a phone, spliced frames, null nodes in a row, and cycles of adaptation."""
LARGEST_COST = 1e6

_ARRAY_TYPES: dict[Any, tuple[Any, ...]] = {
    Floats: (np.float32, np.float64),
    Ints: (np.int32, np.int64),
    Bools: (np.bool_,),
}
_LARGEST = 1e30


def within(values: Array, low: float, high: float) -> bool:
    """Return whether all values are from `low` up to but not including `high`."""
    return not values.size or bool(low <= values.min() and values.max() < high)


def have_length(length: int, *arrays: Array) -> bool:
    return all(array.shape == (length,) for array in arrays)


def divides(offsets: Ints, runs: int, total: int) -> bool:
    """Return whether the offsets divide `total` items into `runs` runs, of which none is empty."""
    fits = have_length(runs + 1, offsets) and offsets[0] == 0 and offsets[-1] == total
    return bool(fits and within(offsets, 0, total + 1) and (np.diff(offsets) > 0).all())


def check(value: Any, hint: Any, name: str) -> None:
    """Raise ValueError unless a value's type, its fields and then its invariants all hold."""
    if not _fits(value, hint):
        raise ValueError(f"{name} has the wrong type or an impossible value")
    if dataclasses.is_dataclass(value):
        kind: type = type(value)
        hints = _hints(kind)
        for field in dataclasses.fields(value):
            check(getattr(value, field.name), hints.get(field.name, Any), field.name)
        if not all(getattr(value, "invariants", tuple)()):
            raise ValueError(f"the parts of {name} do not agree")
    elif isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
        for item in value:
            check(item, Any, name)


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
