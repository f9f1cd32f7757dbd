"""Hashes of content, remembered on disk so that an unchanged corpus is read only once."""

import contextlib
import functools
import hashlib
import time
from pathlib import Path

from asrcov.base import InputError
from asrcov.base.folders import cache_folder

# A second edit within one tick of the file system's clock would leave the same times behind.
_SETTLING_NANOSECONDS = 2 * 10**9
_DIGITS = 32


def fingerprint_of(*parts: object) -> str:
    """Return a hash of numbers, strings and other values whose `repr` says all about them."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_DIGITS]


def file_fingerprint(path: Path) -> str:
    """Return a hash of a file's bytes."""
    memo = cache_folder() / "fingerprints.txt"
    known = _recall(memo)
    try:
        stat = path.stat()
        key = fingerprint_of(
            str(path), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        )
        if key in known:
            return known[key]
        with path.open("rb") as file:
            fingerprint = hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Check the path.") from None
    if abs(time.time_ns() - stat.st_ctime_ns) > _SETTLING_NANOSECONDS:
        known[key] = fingerprint
        with contextlib.suppress(OSError):  # Without the memo, the next run is merely slower.
            memo.parent.mkdir(parents=True, exist_ok=True)
            with memo.open("a") as file:
                file.write(f"{key} {fingerprint}\n")
    return fingerprint


@functools.cache
def _recall(memo: Path) -> dict[str, str]:
    """Return the memo's entries, without any line that a killed process left unfinished."""
    try:
        lines = memo.read_text("latin-1").splitlines()
    except OSError:
        return {}
    return {line[:_DIGITS]: line[-_DIGITS:] for line in lines if len(line) == 2 * _DIGITS + 1}
