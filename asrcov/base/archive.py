"""The one file format for models and cached data: a JSON header, arrays, and a checksum.

8 bytes   b"ASRCOV\r\n"
8 bytes   the header's length, little-endian
header    {"format_version", "value", "arrays": [[dtype, shape], ...]}; see `records`
arrays    in C order, each starting at a multiple of 64 bytes
4 bytes   the CRC-32 of all that comes before
"""

import json
import math
import mmap
import os
import uuid
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import numpy as np

from asrcov.base import records
from asrcov.base.arrays import Array, Ints
from asrcov.base.errors import InputError
from asrcov.base.records import stored

FORMAT_VERSION = 1

_MAGIC = b"ASRCOV\r\n"
_ALIGNMENT = 64
_DAMAGED = "the file is cut short or altered. Copy it again, or train again."

Pieces = list[bytes | memoryview]


def serialise(value: Any, place: Callable[[Path], str] = str) -> Pieces:
    """Return the bytes of a value's file, in pieces. The last is the checksum."""
    arrays: list[Array] = []
    data = records.encode(value, arrays, place)
    shapes = [[array.dtype.str, array.shape] for array in arrays]
    header = json.dumps({"format_version": FORMAT_VERSION, "value": data, "arrays": shapes})
    pieces: Pieces = [_MAGIC + len(header).to_bytes(8, "little") + header.encode()]
    size, checksum = len(pieces[0]), 0
    for array in arrays:
        pieces += [bytes(-size % _ALIGNMENT), array.ravel().view(np.uint8).data]
        size += len(pieces[-2]) + array.nbytes
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return [*pieces, checksum.to_bytes(4, "little")]


def write_atomically(path: Path, pieces: Iterable[bytes | memoryview]) -> None:
    """Write a whole file or none."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.writelines(pieces)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        problem = f"cannot be written: {error.strerror}. Free some space, or use another folder."
        raise InputError.at(path, None, problem) from None


def save(path: Path, value: Any, place: Callable[[Path], str] = str) -> None:
    write_atomically(path, serialise(value, place))


def load(path: Path, place: Callable[[str], Path] = Path) -> Any:
    """Return a file's value, after checking all of it."""
    try:
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise InputError.at(path, None, "this is not a model. Give a model.asrcov file.")
            file.seek(0)
            content = np.fromfile(file, np.uint8).data
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Check the path.") from None
    if not _is_whole(content):
        raise InputError.at(path, None, _DAMAGED)
    return parse(path, content, place)


def view(path: Path) -> Any:
    """Return the value of a file known to be intact, with its arrays mapped and not read."""
    return parse(path, _mapped(path))


def stamp_of(value: Any) -> str:
    """Return the size and the checksum that a value's file would have."""
    pieces = serialise(value)
    return f"{sum(map(len, pieces))}-{pieces[-1].hex()}"


def is_intact(path: Path, stamp: str | None = None) -> bool:
    """Whether a file is whole and, given a value's stamp, whether it is that value's."""
    try:
        content = _mapped(path)
        return stamp in (None, f"{len(content)}-{content[-4:].hex()}") and _is_whole(content)
    except (OSError, ValueError):
        return False


def _mapped(path: Path) -> memoryview:
    with path.open("rb") as file:
        # Copy-on-write arrays count as writable, so kernels are not compiled a second time.
        size = os.fstat(file.fileno()).st_size
        return memoryview(mmap.mmap(file.fileno(), size, access=mmap.ACCESS_COPY))


def _is_whole(content: memoryview) -> bool:
    return len(content) > 4 and zlib.crc32(content[:-4]).to_bytes(4, "little") == content[-4:]


def parse(path: Path, content: memoryview, place: Callable[[str], Path] = Path) -> Any:
    """Return the value of a file's content. `path` names it in errors."""
    try:
        size = 16 + int.from_bytes(content[8:16], "little")
        header = json.loads(bytes(content[16:size]))
        if (version := header["format_version"]) > FORMAT_VERSION:
            problem = f"its format, {version}, is from a later asrcov. Upgrade asrcov to open it."
            raise InputError.at(path, None, problem)
        arrays = []
        for dtype, shape in header["arrays"]:
            if np.dtype(dtype).kind not in "biuf":
                raise TypeError(dtype)
            size += -size % _ALIGNMENT
            arrays.append(np.frombuffer(content, dtype, math.prod(shape), size).reshape(shape))
            size += arrays[-1].nbytes
        return records.decode(header["value"], arrays, place)
    except records.UnknownRecordError as error:
        problem = f"it holds an unknown kind of data, {error}. Import the module that defines it."
        raise InputError.at(path, None, problem) from None
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        raise InputError.at(path, None, _DAMAGED) from None


# Values that the cache keeps compressed, because they are large and repeat themselves.

Value = TypeVar("Value")


@stored("deflated")
@dataclass(frozen=True, eq=False)
class Deflated(Generic[Value]):
    """The file of a value that refers to no other file, under zlib's fastest setting."""

    data: Ints

    @classmethod
    def of(cls, value: Value) -> "Deflated[Value]":
        stream = zlib.compressobj(zlib.Z_BEST_SPEED)
        parts = [*map(stream.compress, serialise(value)), stream.flush()]
        return cls(np.frombuffer(b"".join(parts), np.uint8))

    def inflated(self) -> Value:
        # A copy makes the arrays writable, so kernels are not compiled a second time.
        content = np.frombuffer(zlib.decompress(self.data.data), np.uint8).copy()
        return cast(Value, parse(Path("a compressed value"), content.data))


@stored("packed")
@dataclass(frozen=True, eq=False)
class Packed:
    """The file of a value, as small as zlib can make it.

    Its bytes are dealt into eight planes first, since like bytes of neighbouring numbers are alike.
    """

    data: Ints
    size: int

    @classmethod
    def of(cls, value: Any) -> "Packed":
        content = np.frombuffer(b"".join(serialise(value)), np.uint8)
        planes = np.pad(content, (0, -len(content) % 8)).reshape(-1, 8).T
        return cls(np.frombuffer(zlib.compress(planes.tobytes()), np.uint8), len(content))

    def unpacked(self, path: Path) -> Any:
        try:
            planes = zlib.decompressobj().decompress(self.data.data, max(self.size, 0) + 8)
            content = np.frombuffer(planes, np.uint8).reshape(8, -1).T.flatten()[: self.size]
        except (zlib.error, ValueError, TypeError, AttributeError):
            raise InputError.at(path, None, _DAMAGED) from None
        return parse(path, content.data)
