"""How the jobs that share a cache say which stages they use, compute or remove.

A lock is an entry in one folder. A job makes its own and then looks for others', so of two that
conflict, at least one sees the other. Nothing relies on `flock`, which some file systems lack,
which a child process inherits, and which a frozen job never gives up. Instead a job touches its
locks every few seconds, and anyone may revoke those of a job that has died or fallen silent.
"""

import hashlib
import os
import platform
import random
import shutil
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal, Self
from uuid import uuid4

Purpose = Literal["use", "compute", "await", "remove"]

FOLDER = ".claims"
"""Every release that may share the cache looks here."""

PATIENCE = 60
"""The seconds of silence after which a job that others wait for is given up."""

_USE_PATIENCE = 3600  # Nobody waits for a job that only uses a stage.
_HEARTBEAT_SECONDS = 5.0
_PAUSE_SECONDS = (0.05, 2.0)
_CONFLICTS = {
    "use": ("remove",),
    "compute": ("compute",),
    "await": ("compute",),
    "remove": ("use", "compute", "remove"),
}

_held: dict[int, set[Path]] = {}
"""Locks by process id, so that a forked child neither renews nor releases its parent's."""


class Lock:
    """Made at once, and held until it is released. It counts only if it is not `contested`.

    A lock to compute is a folder, through which its owner moves whatever it changes in the stage.
    Once it is revoked those moves fail, however long ago the owner last looked.
    """

    def __init__(self, stage: Path, purpose: Purpose, patience: int | None = None) -> None:
        self._stage, self._purpose = stage, purpose
        patience = patience or (_USE_PATIENCE if purpose == "use" else PATIENCE)
        name = f"{stage.name}.{purpose}.{patience}.{_machine()}.{os.getpid()}.{uuid4().hex[:8]}"
        self.path = stage.parent / FOLDER / name
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if purpose == "compute":
            self.path.mkdir()
        else:
            self.path.touch()
        _own_locks().add(self.path)

    def contested(self) -> bool:
        """Whether a live job's lock conflicts with this one. Those of dead jobs are revoked."""
        starts = tuple(f"{self._stage.name}.{other}." for other in _CONFLICTS[self._purpose])
        names = os.listdir(self.path.parent)  # noqa: PTH208 (there may be thousands)
        rivals = [self.path.with_name(name) for name in names if name.startswith(starts)]
        return any(self._respects(rival) for rival in rivals if rival != self.path) or self.revoked

    def wait(self) -> None:
        """Return when the lock is no longer contested, or is itself revoked."""
        pause, longest = _PAUSE_SECONDS
        while True:
            time.sleep(random.SystemRandom().uniform(0, pause))  # Rivals must not keep in step.
            if not self.contested() or self.revoked:
                return
            pause = min(1.05 * pause, longest)

    @property
    def revoked(self) -> bool:
        return not os.path.exists(self.path)  # noqa: PTH110 (never raises)

    def release(self) -> None:
        if self.path in (own := _held.get(os.getpid(), set())):
            own.discard(self.path)
            with suppress(OSError):
                _delete(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def _respects(self, rival: Path) -> bool:
        with suppress(FileNotFoundError):  # It was released meanwhile.
            os.utime(self.path)  # This reads the file system's clock. Machines' clocks differ.
            if _is_live(rival, now=self.path.stat().st_mtime):
                return True
            _delete(set_aside(rival, self._stage.parent))
        return False


def set_aside(path: Path, root: Path) -> Path:
    """Take a file or folder away in one step, to where `tidy` deletes it if the caller does not."""
    return path.rename(root / FOLDER / f".{uuid4().hex}")


def tidy(root: Path) -> None:
    """Delete what was set aside, and the locks that dead jobs left behind."""
    with suppress(OSError), Lock(root / "cache", "use") as own:
        for path in own.path.parent.iterdir():
            with suppress(OSError, ValueError):
                if path.name.startswith("."):
                    _delete(path)
                else:
                    own._respects(path)


def _delete(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _is_live(lock: Path, now: float) -> bool:
    _, purpose, patience, machine, process, _ = lock.name.rsplit(".", 5)
    if machine == _machine() and os.name == "posix":
        if not _is_running(int(process)):
            return False
        if purpose == "use":  # A suspended job will need its stages again.
            return True
    with suppress(OSError):  # Opening makes NFS ask the server, and not its cache, for the time.
        os.close(os.open(lock, os.O_RDONLY))
    return now - lock.stat().st_mtime < int(patience)


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    except PermissionError:  # It is another user's.
        pass
    with suppress(OSError):  # A dead process keeps its id until its parent has waited for it.
        return not Path(f"/proc/{process}/stat").read_bytes().rpartition(b") ")[2].startswith(b"Z")
    return True


@cache
def _machine() -> str:
    """Return a name for the place where this process's id has its meaning."""
    parts = [platform.node()]
    with suppress(OSError):  # Containers, and clones of one machine, may share a host name.
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text())
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _own_locks() -> set[Path]:
    """Return this process's locks, which a thread keeps fresh."""
    fresh: set[Path] = set()
    if (locks := _held.setdefault(os.getpid(), fresh)) is fresh:
        threading.Thread(target=_beat, args=[locks], name="heartbeat", daemon=True).start()
    return locks


def _beat(locks: set[Path]) -> None:
    while True:
        time.sleep(_HEARTBEAT_SECONDS)
        for path in locks.copy():
            with suppress(OSError):
                os.utime(path)
