"""Features that were computed elsewhere, which stand where an utterance's audio would."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tokenize import TokenError
from typing import Annotated, Any, NoReturn

import numpy as np
from annotated_types import Ge, Le

from asrcov.base import Array, Floats, InputError, require
from asrcov.corpus.audio.fingerprints import file_fingerprint, fingerprint_of
from asrcov.corpus.audio.samples import OVERSHOOT_SECONDS, AudioFile, warn_once

_WILD = 10
LARGEST_VALUE = 1e8
MOST_DIMENSIONS = 8192
FrameRate = Annotated[float, Ge(1), Le(1000)]
CHECK_FRAME_RATE = "Check frontend.frame_rate, or --frame-rate for `asrcov check`."

_MOST_KALDI_VALUES = 2**29  # The library counts a matrix's bytes in 32 bits.
_SPARE_ROWS = 3  # Kaldi lets a range end this far past a matrix, for the rounding of segments.

Span = tuple[int, int]


@dataclass(frozen=True)
class StoredMatrix:
    """A `.npy` file, or a matrix in a Kaldi archive."""

    path: Path
    offset: int | None = None
    """In bytes, into an archive."""
    rows: Span | None = None
    columns: Span | None = None
    """As in a slice. With None, all are read."""

    @cached_property
    def shape(self) -> Span:
        """The frames and dimensions, from the header alone."""
        rows, columns = self._npy().shape if self._is_npy else self._kaldi_shape()
        (first, last), (low, high) = self.rows or (0, rows), self.columns or (0, columns)
        if last > rows + _SPARE_ROWS or first > rows or high > columns:
            raise self._error(f"its range is outside its {rows} × {columns} values. Correct it.")
        return min(last, rows) - first, high - low

    def values(self) -> Array:
        """Return (frames, dimensions) values. Those of a `.npy` file stay on disk until used."""
        if self._is_npy:
            whole = self._npy()
        else:
            self._kaldi_shape()
            with self._kaldi() as (library, name):
                whole = library.FloatMatrix.read(name).numpy()
        return whole[slice(*self.rows or (None,)), slice(*self.columns or (None,))]

    @property
    def _is_npy(self) -> bool:
        return self.offset is None and is_npy(self.path)

    def _npy(self) -> Array:
        try:
            values = np.lib.format.open_memmap(self.path, "r")
        except OSError as error:
            raise self._error(f"{error.strerror}. Check the path.") from None
        except (ValueError, SyntaxError, TypeError, OverflowError, TokenError):
            problem = "this is no array of numbers, or it is cut short. Save it with numpy.save."
            raise self._error(problem) from None
        return _as_matrix(values, str(self.path))

    def _kaldi_shape(self) -> Span:
        with self._kaldi() as (library, name):
            room = self.path.stat().st_size - (self.offset or 0)
            shape = library.MatrixShape.read(name)
            rows, columns = int(shape.num_rows), int(shape.num_cols)
            if min(rows, columns) < 0 or max(rows * columns, rows, columns) > room:
                raise ValueError(rows, columns)
        if rows * columns > _MOST_KALDI_VALUES:
            raise self._error(f"the matrix has over {_MOST_KALDI_VALUES:,} values. Divide it.")
        return rows, columns

    @contextlib.contextmanager
    def _kaldi(self) -> Iterator[tuple[Any, bytes]]:
        """Yield the library, and a name that it cannot take for a pipe, as it ends in an offset."""
        try:
            import kaldi_native_io
        except ImportError:
            raise InputError("Kaldi archives need an extra. Install asrcov[kaldi].") from None
        try:
            yield kaldi_native_io, os.fsencode(f"{self.path.absolute()}:{self.offset or 0}")
        except OSError as error:
            raise self._error(f"{error.strerror}. Check the path.") from None
        except (RuntimeError, ValueError, MemoryError):
            problem = f"there is no whole Kaldi matrix at byte {self.offset or 0}."
            remedy = "Give a .npy file, or write the archive and its feats.scp again."
            raise self._error(f"{problem} {remedy}") from None

    def _error(self, problem: str) -> InputError:
        return InputError.at(self.path, None, problem)


@dataclass(frozen=True, kw_only=True)
class FeatureFile(AudioFile):
    """A stored matrix, or the part of it between two times. It has no samples."""

    matrix: StoredMatrix
    frame_rate: float
    begins: float = 0.0
    """The time of the first row, if the matrix was cut from a longer recording."""
    utterance: str = field(default="", compare=False)
    """Its id, for messages."""

    @property
    def name(self) -> str:
        return f'{self.path} (utterance "{self.utterance}")' if self.utterance else str(self.path)

    @property
    def shape(self) -> Span:
        first, last = self._rows()
        return last - first, self.matrix.shape[1]

    @property
    def seconds(self) -> float:
        return self.shape[0] / self.frame_rate

    @property
    def values(self) -> Array:
        first, last = self._rows()
        with self._naming():
            return self.matrix.values()[first:last]

    def blocks(self, sample_rate: int, seconds: float) -> NoReturn:
        raise _not_audio(self.name)

    def fingerprint(self) -> str:
        matrix = self.matrix
        place = matrix.offset, matrix.rows, matrix.columns, self._rows()
        return fingerprint_of(file_fingerprint(self.path), *place, float(self.frame_rate))

    def _header(self) -> NoReturn:
        raise _not_audio(self.name)

    def _rows(self) -> Span:
        with self._naming():
            rows = self.matrix.shape[0]
        whole, start = rows / self.frame_rate, self.start - self.begins
        end = whole if self.end is None else self.end - self.begins
        if not -OVERSHOOT_SECONDS <= start <= min(end, whole) or end > whole + OVERSHOOT_SECONDS:
            problem = f"its {rows} frames last {whole:.2f} s, with no part from {self.start} to"
            raise InputError(f"{self.name}: {problem} {self.begins + end} s. {CHECK_FRAME_RATE}")
        return max(round(start * self.frame_rate), 0), min(round(end * self.frame_rate), rows)

    @contextlib.contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(str(error).replace(str(self.path), self.name, 1)) from None


@dataclass(frozen=True, eq=False)
class FeatureArray:
    """Features in memory, for `frontend=precomputed`."""

    values: Array
    """(frames, dimensions)"""
    frame_rate: float
    """Frames a second."""

    def __post_init__(self) -> None:
        require("frame_rate", self.frame_rate, FrameRate)
        object.__setattr__(self, "values", _as_matrix(np.asarray(self.values), self.name))

    @property
    def name(self) -> str:
        return "the feature array"

    @property
    def shape(self) -> Span:
        return len(self.values), self.values.shape[1]

    @property
    def seconds(self) -> float:
        return len(self.values) / self.frame_rate

    def read(self, sample_rate: int) -> Floats:
        raise _not_audio(self.name)

    def fingerprint(self) -> str:
        content = hashlib.sha256(np.ascontiguousarray(self.values).tobytes()).hexdigest()
        return fingerprint_of(content, self.values.dtype.str, self.shape, float(self.frame_rate))


FeatureMatrix = FeatureFile | FeatureArray


def is_npy(path: Path) -> bool:
    return path.suffix.lower() == ".npy"


def finite(values: Array, name: str, first: int = 0, strict: bool = False) -> Floats:
    """Return a float32 copy of some rows, of which `first` is the number of the first.

    A wild frame would spoil every mean and variance. It is clipped, or if `strict` refused.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        rows = np.array(values, np.float32, order="C")
    if not -LARGEST_VALUE <= rows.min(initial=0) <= rows.max(initial=0) <= LARGEST_VALUE:
        frame = first + np.argmin((np.abs(rows) <= LARGEST_VALUE).all(axis=1))
        problem = f"frame {frame} has a value that is NaN, infinite or beyond {LARGEST_VALUE:g}."
        raise InputError(f"{name}: {problem} Compute the features again, or remove the utterance.")
    peaks = np.abs(rows).max(axis=1, initial=0)
    usual = np.quantile(peaks, 0.9) if len(peaks) > 10 else 0
    if usual and (wild := peaks > _WILD * usual).any():
        problem = (
            f"{name}: frame {first + wild.argmax()} is an outlier, at {peaks[wild][0]:g} in size "
        )
        problem += f"where most are under {usual:.3g}. Compute the features again."
        if strict:
            raise InputError(problem)
        warn_once(f"{problem} For now it is clipped.")
        rows.clip(rows[~wild].min(axis=0), rows[~wild].max(axis=0), out=rows)
    return rows


def out_of_scale(matrices: Iterable[FeatureMatrix]) -> list[str]:
    """Return a problem for each matrix whose values are far larger than those of most others."""
    samples = ((m.name, m.values[:: 1 + m.shape[0] // 20]) for m in matrices if m.shape[0])
    sizes = [(name, np.median(np.abs(rows).max(axis=1))) for name, rows in samples]
    usual = np.median([size for _, size in sizes] or [0])
    remedy = "Compute its features as the others were, or remove the utterance."
    return [
        f"{name}: it is an outlier, at {size:.3g} in size where most are {usual:.3g}. {remedy}"
        for name, size in sizes
        if size > _WILD * usual > 0
    ]


def _as_matrix(values: Array, name: str) -> Array:
    matrix = values[0] if values.ndim == 3 and len(values) == 1 else values  # A network's batch
    if matrix.ndim != 2 or matrix.dtype.kind not in "iuf" or (len(matrix) and not matrix.size):
        problem = f"it is {values.dtype} of shape {values.shape}."
        raise InputError(f"{name}: {problem} Give real numbers, as (frames, dimensions).")
    return matrix


def _not_audio(name: str) -> InputError:
    remedy = "Give audio, or train with frontend=precomputed."
    return InputError(f"{name}: these are features, where audio is needed. {remedy}")
