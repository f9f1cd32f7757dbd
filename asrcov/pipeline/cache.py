"""Stages, and the cache that lets a sweep compute each of them once.

A stage has a folder named by a hash of all that it depends on. It works there under a lock, and is
finished when its value has been renamed into place. Until then the folder holds checkpoints, from
which a killed run goes on. No job removes a stage that another holds, and a job holds a stage for
as long as it keeps the object.
"""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar, cast
from weakref import WeakValueDictionary, finalize

from asrcov.base import InputError, archive
from asrcov.base.compiled import seconds_compiling
from asrcov.parallel import Executor
from asrcov.pipeline import housekeeping, locks
from asrcov.pipeline.housekeeping import VALUE_FILE
from asrcov.pipeline.keys import NUMERICS, Keyed, cache_key, resolved
from asrcov.pipeline.locks import Lock
from asrcov.training import Workspace
from asrcov.training.shards import Folder

log = logging.getLogger(__name__)

Value = TypeVar("Value")

VERSION = 19
"""Raised whenever a stage stores something else, even if the numerics stay as they are."""

History = dict[str, tuple[str, float, Any]]
"""The name, seconds and iterations of a stage and of all that it came from, by key."""


class Cache:
    def __init__(self, root: Path, executor: Executor) -> None:
        self.root, self.executor = root, executor
        self._stages: WeakValueDictionary[str, Stage[Any]] = WeakValueDictionary()
        self._intact: set[tuple[Path, int, int]] = set()
        self.limit = housekeeping.Limit(root)

    def stage(
        self, name: str, function: Callable[..., Value], seed: int = 0, /, **inputs: Any
    ) -> "Stage[Value]":
        """Return `function(work=..., **inputs)` as a stage. Stages among the inputs give values."""
        stage = Stage(self, name, function, seed, inputs)
        return self._stages.setdefault(stage.key, stage)

    def hold_all(self) -> None:
        """Hold every stage that this process has planned, since it may yet need any of them."""
        for stage in list(self._stages.values()):
            stage.hold()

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
        self.name, self.key = name, cache_key((VERSION + NUMERICS, name, seed, inputs))
        self._cache, self._function, self._seed, self._inputs = cache, function, seed, inputs
        self._folder = Folder(cache.root / f"{name}-{self.key}")
        self._held: set[Path] = set()
        self._known: tuple[Value, History] | None = None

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

    def hold(self, folder: Path | None = None) -> None:
        """Keep the stage's folder, or one that its value refers to, from being removed."""
        if (folder := folder or self._folder.path) in self._held:
            return
        self._held.add(folder)
        with suppress(OSError):  # A cache that cannot be written can still be read.
            lock = Lock(folder, "use")
            finalize(self, _let_go, lock, folder)
            if lock.contested():
                lock.wait()
            housekeeping.record_use(folder)

    @property
    def _outcome(self) -> tuple[Value, History]:
        # In Python 3.11, `cached_property` would make all threads wait for whichever is computing.
        self._known = self._known or self._recover() or self._make()
        return self._known

    def _make(self) -> tuple[Value, History]:
        self._cache.hold_all()
        # Inputs come first, so no job waits for one lock while it holds another. If a file of
        # theirs was lost, they make it again under its old name, which also mends this stage.
        inputs = {key: resolved(value) for key, value in self._inputs.items()}
        patience = locks.PATIENCE
        while not (outcome := self._recover()):
            if lock := self._lock_or_wait(patience):
                with lock:
                    try:
                        return self._recover() or self._compute(inputs, lock)
                    except Exception:
                        if not lock.revoked:
                            raise
                log.warning("%s: another job took over while this one was silent", self.name)
                patience *= 2  # Or two jobs that are slow to answer could take turns for ever.
        return outcome

    def _recover(self) -> tuple[Value, History] | None:
        self.hold()
        outcome = self._folder.recover(VALUE_FILE, self._is_usable)
        return cast("tuple[Value, History] | None", outcome)

    def _is_usable(self, file: Path) -> bool:
        self.hold(file.parent)
        return self._cache.is_intact(file)

    def _is_damaged(self) -> bool:
        """Whether the stage's own files are at fault. Other stages' may have been evicted."""
        own, is_intact = self._folder.path, self._cache.is_intact
        return self.finished and not self._folder.recover(
            VALUE_FILE, lambda file: file.parent != own or is_intact(file)
        )

    def _compute(self, inputs: dict[str, Any], lock: Lock) -> tuple[Value, History]:
        folder = replace(self._folder, lock=lock.path)
        if self._is_damaged():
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
            folder.remove(path)
        log.log(logging.INFO if seconds >= 1 else logging.DEBUG, "%s: %.1f s", self.name, seconds)
        self._cache.limit.added(folder.path)
        # The stored copy is used, so that a first run is the same as any later one.
        saved: tuple[Value, History] = folder.load(VALUE_FILE)[0]
        return saved

    def _lock_or_wait(self, patience: int) -> Lock | None:
        """Return the stage's lock, or else None once the job that has it is finished or dead."""
        try:
            self._folder.path.mkdir(parents=True, exist_ok=True)
            if not (lock := Lock(self._folder.path, "compute", patience)).contested():
                return lock
            lock.release()
            log.info("%s: waiting for another job that is computing it", self.name)
            with Lock(self._folder.path, "await") as waiting:
                waiting.wait()
            return None
        except OSError as error:
            problem = f"{error.strerror}. Set ASRCOV_CACHE to a folder that can be written."
            raise InputError.at(self._cache.root, None, problem) from None


def _let_go(lock: Lock, folder: Path) -> None:
    housekeeping.record_use(folder)
    lock.release()


def _stages(value: Any) -> list[Stage[Any]]:
    if isinstance(value, Stage):
        return [value]
    parts = value.sources if isinstance(value, Keyed) else value if isinstance(value, list) else []
    return [stage for part in parts for stage in _stages(part)]
