"""Values that the cache keeps compressed, because they are large and repeat themselves."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar, cast

import numpy as np

from asrcov.base import archive
from asrcov.base.arrays import Ints
from asrcov.base.records import stored

Value = TypeVar("Value")


@stored("deflated")
@dataclass(frozen=True, eq=False)
class Deflated(Generic[Value]):
    """The file of a value that refers to no other file, under zlib's fastest setting."""

    data: Ints

    @classmethod
    def of(cls, value: Value) -> "Deflated[Value]":
        stream = zlib.compressobj(zlib.Z_BEST_SPEED)
        parts = [*map(stream.compress, archive.serialise(value)), stream.flush()]
        return cls(np.frombuffer(b"".join(parts), np.uint8))

    def inflated(self) -> Value:
        # A copy makes the arrays writable, so kernels are not compiled a second time.
        content = np.frombuffer(zlib.decompress(self.data.data), np.uint8).copy()
        return cast(Value, archive.parse(Path("a compressed value"), content.data))
