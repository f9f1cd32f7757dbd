"""What the stage cache holds, and making it smaller."""

import contextlib
import re
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from asrcov.base.errors import InputError

_STAGE_FOLDER = re.compile(r"(\w+)-[0-9a-f]{24}")
_DAY_SECONDS = 86_400


@dataclass(frozen=True)
class Entry:
    """One stage's folder."""

    name: str
    path: Path
    size: int
    idle_days: float
    """Since it was written or, where the file system records that, read."""


def entries(root: Path) -> list[Entry]:
    """Return the stages, longest idle first. Whatever else is in the folder is not ours."""
    found = []
    for path in root.iterdir() if root.is_dir() else ():
        if (match := _STAGE_FOLDER.fullmatch(path.name)) and not path.is_symlink():
            with contextlib.suppress(OSError):  # A running job's files come and go.
                files = [file.stat() for file in path.iterdir()]
                times = [max(file.st_atime, file.st_mtime) for file in files]
                idle = (time.time() - max(times, default=path.stat().st_mtime)) / _DAY_SECONDS
                found.append(Entry(match[1], path, sum(file.st_size for file in files), idle))
    return sorted(found, key=lambda entry: -entry.idle_days)


def prune(
    root: Path, *, days: float | None = None, size: float | None = None
) -> tuple[list[Entry], list[Entry]]:
    """Remove stages idle for over `days`, and then the idlest until at most `size` bytes remain.

    Return those that were removed, and those that were spared because a job is computing them.
    """
    stages, removed, busy = entries(root), [], []
    total = sum(entry.size for entry in stages)
    for entry in stages:
        too_big = size is not None and (total > size or not size)
        if too_big or (days is not None and entry.idle_days > days):
            try:
                # The lock's file stays: a job may already be waiting on it.
                with FileLock(entry.path.with_suffix(".lock"), timeout=0):
                    shutil.rmtree(entry.path)
            except Timeout:
                busy.append(entry)
            except OSError as error:
                problem = f"cannot be removed: {error.strerror}. Check its permissions."
                raise InputError.at(entry.path, None, problem) from None
            else:
                removed.append(entry)
                total -= entry.size
    return removed, busy
