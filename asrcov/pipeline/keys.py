"""Hashes of settings and of the content of files, never of paths."""

import dataclasses
import hashlib
import inspect
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence, Set
from functools import cache
from importlib import metadata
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


class Derived(Keyed):
    """A function of stages' values, which is cheap and so is not stored itself."""

    def __init__(self, function: Callable[..., Any], /, **parts: Any) -> None:
        self._function, self.parts, self.key = function, parts, cache_key(parts)
        self._known: list[Any] = []

    @property
    def sources(self) -> list[Any]:
        return list(self.parts.values())

    @property
    def value(self) -> Any:
        if not self._known:  # Not `cached_property`, for the reason that `Stage` gives.
            self._known.append(self._function(**{k: resolved(v) for k, v in self.parts.items()}))
        return self._known[0]


def resolved(value: Any) -> Any:
    """Return a value with each stage in it replaced by that stage's value."""
    if isinstance(value, list):
        return [resolved(item) for item in value]
    return value.value if isinstance(value, Keyed) else value


def cache_key(value: Any) -> str:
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


# What computed a result: the numerics, the code, the processor and the libraries.

NUMERICS = 1
"""Raised by any change that can move a hypothesis. Results of two versions are never averaged."""

_CHECKOUT = Path(__file__).parents[2]
_LIBRARIES = ("numpy", "scipy", "numba", "soundfile", "soxr", "hydra-core")


@cache
def provenance() -> dict[str, Any]:
    return {
        "numerics": NUMERICS,
        "commit": commit(_CHECKOUT),
        "processor": processor(),
        "libraries": {name: metadata.version(name) for name in _LIBRARIES},
    }


def commit(checkout: Path) -> str | None:
    """Return a clone's commit, with "+" if the code differs from it. An installed copy has none."""

    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(checkout), *words]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    if not (checkout / ".git").exists():
        return None
    try:
        changes = git("status", "--porcelain", "--", "asrcov", "conf", "experiments")
        return git("rev-parse", "--short", "HEAD") + "+" * bool(changes)
    except (OSError, subprocess.CalledProcessError):
        return None


def processor() -> str:
    """Name what numba compiles for and the kernels of BLAS, which decide how sums are rounded."""
    import numba
    from llvmlite.binding import get_host_cpu_name
    from threadpoolctl import threadpool_info

    kernels = {pool.get("architecture") for pool in threadpool_info()} - {None}
    return "/".join([numba.config.CPU_NAME or get_host_cpu_name(), *sorted(kernels)])
