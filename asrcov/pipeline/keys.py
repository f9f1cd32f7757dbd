"""Hashes of settings and of the content of files, never of paths."""

import dataclasses
import hashlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence, Set
from pathlib import Path
from typing import Any

import numpy as np

from asrcov.corpus import Utterance, file_fingerprint


class Keyed(ABC):
    """A value that knows its own key."""

    key: str

    @property
    @abstractmethod
    def value(self) -> Any: ...

    @property
    def sources(self) -> list[Any]:
        """What the value was put together from, if it is not stored itself."""
        return []


class Part(Keyed):
    """A set of utterances, hashed once however many stages read it."""

    def __init__(self, utterances: Sequence[Utterance]) -> None:
        self._utterances = sorted(utterances, key=lambda utterance: utterance.id)
        rows = [
            (u.id, u.speaker, u.group, u.words, u.audio.fingerprint()) for u in self._utterances
        ]
        self.key = _digest(rows)

    @property
    def value(self) -> list[Utterance]:
        return self._utterances


def key_of(value: Any) -> str:
    """Return a hash that is the same on any machine. A path stands for its file's content."""
    return _digest(_plain(value))


def _digest(plain: Any) -> str:
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    if isinstance(value, Keyed):
        return value.key
    if isinstance(value, Path):
        return file_fingerprint(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return sorted((key, _plain(item)) for key, item in value.items())
    if isinstance(value, Sequence):
        return [_plain(item) for item in value]
    if isinstance(value, Set):
        return sorted(repr(_plain(item)) for item in value)
    if inspect.isroutine(value) or inspect.isclass(value):
        return value.__qualname__, _plain(_source_file(value))
    kind = type(value)
    if dataclasses.is_dataclass(value):
        settings = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    else:
        settings = vars(value)
    return kind.__qualname__, _plain(_source_file(kind)), _plain(settings)


def _source_file(code: Any) -> Path | None:
    """Return the file of a user's own class or function, so that an edit to it changes the key."""
    try:
        path = Path(inspect.getfile(code))
    except (TypeError, OSError):
        return None
    return path if path.is_file() and not code.__module__.startswith("asrcov.") else None
