"""What the stage cache holds, and making it smaller."""

import contextlib
import logging
import math
import os
import re
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from asrcov.base import InputError
from asrcov.base.folders import parse_size
from asrcov.pipeline import locks

log = logging.getLogger(__name__)

VALUE_FILE = "value"

_STAGE_FOLDER = re.compile(r"\w+-[0-9a-f]{24}")
_DAY_SECONDS = 86_400
_SHARE_OF_DISK = 0.25
_GROWTH_BETWEEN_CHECKS = 0.02


@dataclass(frozen=True)
class CachedStage:
    """One stage's folder."""

    name: str
    path: Path
    size: int
    idle_days: float
    """Since a job last wrote or used it."""


class Limit:
    """Keeps the cache near ASRCOV_CACHE_LIMIT. Measuring it all is slow, so that is seldom done."""

    def __init__(self, root: Path) -> None:
        self._root, self._chosen, self._growth = root, _chosen_limit(), math.inf

    @property
    def size(self) -> float:
        return self._chosen or _SHARE_OF_DISK * shutil.disk_usage(self._root).total or math.inf

    def added(self, stage: Path) -> None:
        """Count a new stage, and evict old ones if it is time to."""
        try:
            size = self.size
            self._growth += _entry(stage).size
            if size == math.inf or self._growth < _GROWTH_BETWEEN_CHECKS * size:
                return
            self._growth = 0
            if removed := prune(self._root, size=size, strict=False)[0]:
                freed = sum(entry.size for entry in removed) / 1e6
                log.info("Evicted %.1f MB of unused stages, for ASRCOV_CACHE_LIMIT.", freed)
        except OSError as error:
            log.warning("%s cannot be kept to its size: %s.", self._root, error.strerror)


def record_use(stage: Path) -> None:
    """Mark a stage as used now. Access times are often not kept, and a backup changes them."""
    with contextlib.suppress(OSError):
        os.utime(stage / VALUE_FILE)


def entries(root: Path) -> list[CachedStage]:
    """Return the stages, longest idle first. Whatever else is in the folder is not ours."""
    found = []
    for path in root.iterdir() if root.is_dir() else ():
        if _STAGE_FOLDER.fullmatch(path.name) and not path.is_symlink():
            with contextlib.suppress(OSError):  # A running job's files come and go.
                found.append(_entry(path))
    return sorted(found, key=lambda entry: -entry.idle_days)


def prune(
    root: Path, *, days: float | None = None, size: float | None = None, strict: bool = True
) -> tuple[list[CachedStage], list[CachedStage]]:
    """Remove stages idle for over `days`, and then the idlest until at most `size` bytes remain.

    Return those that were removed, and those that were spared because a job holds them.
    A stage that cannot be removed is an error if `strict`, and is otherwise passed over.
    """
    stages = entries(root)
    removed: list[CachedStage] = []
    busy: list[CachedStage] = []
    total = sum(entry.size for entry in stages)
    for entry in stages:
        too_big = size is not None and (total > size or not size)
        if too_big or (days is not None and entry.idle_days > days):
            try:
                gone = _remove(entry.path)
            except OSError as error:
                if not strict:
                    continue
                problem = f"cannot be removed: {error.strerror}. Check its permissions."
                raise InputError.at(entry.path, None, problem) from None
            (removed if gone else busy).append(entry)
            total -= entry.size * gone
    if stages:
        locks.tidy(root)
    return removed, busy


def _entry(stage: Path) -> CachedStage:
    files = [file.stat() for file in os.scandir(stage)]
    used = max((file.st_mtime for file in files), default=None) or stage.stat().st_mtime
    size, idle_days = sum(file.st_size for file in files), (time.time() - used) / _DAY_SECONDS
    return CachedStage(stage.name.rpartition("-")[0], stage, size, idle_days)


def _remove(stage: Path) -> bool:
    """Remove a stage all at once, so that no job finds half of it, unless a job holds it."""
    with contextlib.suppress(FileNotFoundError):  # Another job has just removed it.
        with locks.Lock(stage, "remove") as lock:
            if lock.contested() or _is_locked_by_earlier_version(stage):
                return False
            removed = locks.set_aside(stage, stage.parent)
        shutil.rmtree(removed, ignore_errors=True)
    return True


def _is_locked_by_earlier_version(stage: Path) -> bool:
    if (file := stage.with_suffix(".lock")).exists():
        with contextlib.suppress(NotImplementedError):  # This file system has no flock.
            try:
                FileLock(file).acquire(timeout=0).lock.release()
            except Timeout:
                return True
    return False


def _chosen_limit() -> float | None:
    if not (text := os.environ.get("ASRCOV_CACHE_LIMIT")):
        return None
    size = 0 if text.lower() in {"none", "off"} else parse_size(text)
    if size is None:
        raise InputError(f'ASRCOV_CACHE_LIMIT is "{text}". Give a size, such as 50G, or none.')
    return size or math.inf
