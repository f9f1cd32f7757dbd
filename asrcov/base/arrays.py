"""Array types. Features and scores are float32; statistics and parameters are float64."""

import dataclasses
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Array = NDArray[Any]


class Sums:
    """The base of a dataclass whose fields are all sums, so that two add field by field."""

    def __add__(self, other: Self) -> Self:
        names = (field.name for field in dataclasses.fields(cast(Any, self)))
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in names))


def offsets_of(lengths: ArrayLike) -> Ints:
    """Return where each of several consecutive runs starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def owners_of(offsets: Ints) -> Ints:
    """Return, for each element, the index of the run that it is in."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def contiguous(array: Array, dtype: type[Any]) -> Array:
    """Return a writable C-ordered array, so that a kernel is compiled for one signature only."""
    return np.require(array, dtype, ["C", "W", "E"])
