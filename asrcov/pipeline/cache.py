"""Stages, and the cache that lets a sweep compute each of them once.

A stage has a folder named by a hash of all that it depends on. It works there under a lock, and is
finished when its value has been renamed into place. Until then the folder holds checkpoints, from
which a killed run goes on.
"""

import logging
import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar, cast
from weakref import WeakValueDictionary

from filelock import FileLock, Timeout

from asrcov.base import archive
from asrcov.base.compiled import seconds_compiling
from asrcov.base.errors import InputError
from asrcov.parallel import Executor
from asrcov.pipeline.keys import Keyed, key_of
from asrcov.training.workspace import Folder, Workspace

log = logging.getLogger(__name__)

Value = TypeVar("Value")

VERSION = 5
"""Raised whenever a change to the code changes what any stage computes."""

VALUE_FILE = "value"

History = dict[str, tuple[str, float, Any]]
"""The name, seconds and iterations of a stage and of all that it came from, by key."""


class Cache:
    def __init__(self, root: Path, executor: Executor) -> None:
        self.root, self.executor = root, executor
        self._stages: WeakValueDictionary[str, Stage[Any]] = WeakValueDictionary()
        self._intact: set[tuple[Path, int, int]] = set()

    def stage(
        self, name: str, function: Callable[..., Value], seed: int = 0, /, **inputs: Any
    ) -> "Stage[Value]":
        """Return `function(work=..., **inputs)` as a stage. Stages among the inputs give values."""
        stage = Stage(self, name, function, seed, inputs)
        return self._stages.setdefault(stage.key, stage)

    def is_intact(self, path: Path) -> bool:
        """Check a file, but only once while it stays the same."""
        try:
            status = path.stat()
        except OSError:
            return False
        stamp = (path, status.st_size, status.st_mtime_ns)
        if stamp not in self._intact and archive.is_intact(path):
            self._intact.add(stamp)
        return stamp in self._intact


class Stage(Keyed, Generic[Value]):
    """A value that is loaded or computed only when something needs it."""

    def __init__(
        self,
        cache: Cache,
        name: str,
        function: Callable[..., Value],
        seed: int,
        inputs: dict[str, Any],
    ) -> None:
        self.name, self.key = name, key_of((VERSION, name, seed, inputs))
        self._cache, self._function, self._seed, self._inputs = cache, function, seed, inputs
        self._folder = Folder(cache.root / f"{name}-{self.key}")

    @property
    def value(self) -> Value:
        return self._outcome[0]

    @property
    def history(self) -> History:
        return self._outcome[1]

    @property
    def finished(self) -> bool:
        """Whether a value was ever stored. It may have been damaged since."""
        return os.path.exists(self._folder.path / VALUE_FILE)  # noqa: PTH110 (never raises)

    @cached_property
    def _outcome(self) -> tuple[Value, History]:
        if outcome := self._recover():
            return outcome
        # Inputs come first, so no job waits for one lock while it holds another. If a file of
        # theirs was damaged, they make it again under its old name, which also mends this stage.
        inputs = {key: _resolved(value) for key, value in self._inputs.items()}
        with self._lock():
            if outcome := self._recover():
                return outcome
            self._compute(inputs)
            # The stored copy is used, so that a first run is the same as any later one.
            saved: tuple[Value, History] = self._folder.load(VALUE_FILE)[0]
            return saved

    def _recover(self) -> tuple[Value, History] | None:
        outcome = self._folder.recover(VALUE_FILE, self._cache.is_intact)
        return cast("tuple[Value, History] | None", outcome)

    def _compute(self, inputs: dict[str, Any]) -> None:
        folder = self._folder
        if self.finished:
            log.warning("%s is damaged, so it is computed again.", folder.path)
        start = time.perf_counter() - seconds_compiling()
        value = self._function(work=Workspace(folder, self._cache.executor, self._seed), **inputs)
        seconds = max(time.perf_counter() - seconds_compiling() - start, 0.0)
        history: History = {}
        for stage in _stages(list(self._inputs.values())):
            history |= stage.history
        history[self.key] = (self.name, seconds, getattr(value, "iterations", ()))
        files = folder.save(VALUE_FILE, (value, history))
        for path in set(folder.path.iterdir()) - files - {folder.path / VALUE_FILE}:
            path.unlink(missing_ok=True)
        log.log(logging.INFO if seconds >= 1 else logging.DEBUG, "%s: %.1f s", self.name, seconds)

    def _lock(self) -> AbstractContextManager[object]:
        """Take the stage's lock, which the system frees if this process dies."""
        lock = FileLock(self._folder.path.with_suffix(".lock"))
        try:
            self._folder.path.mkdir(parents=True, exist_ok=True)
            try:
                return lock.acquire(timeout=0)
            except Timeout:
                log.info("%s: waiting for another job that is computing it", self.name)
                return lock.acquire()
        except OSError as error:
            problem = f"{error.strerror}. Set ASRCOV_CACHE to a folder that can be written."
            raise InputError.at(self._cache.root, None, problem) from None


def _resolved(value: Any) -> Any:
    if isinstance(value, list):
        return [_resolved(item) for item in value]
    return value.value if isinstance(value, Keyed) else value


def _stages(value: Any) -> list[Stage[Any]]:
    if isinstance(value, Stage):
        return [value]
    parts = value.sources if isinstance(value, Keyed) else value if isinstance(value, list) else []
    return [stage for part in parts for stage in _stages(part)]
