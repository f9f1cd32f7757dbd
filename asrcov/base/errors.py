"""The one error that a user's mistake raises."""

import errno
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Bad input or an impossible request. The message is one line: place, cause and remedy."""

    _path: Path | str | None = None

    @classmethod
    def at(cls, path: Path | str, line: int | None, message: str) -> "InputError":
        """Return an error that starts with the file and, where there is one, the line."""
        error = cls(f"{path}:{line}: {message}" if line else f"{path}: {message}")
        error._path = path
        return error


class NotFoundError(InputError):
    """A corpus, or a path that a setting gives, is not there."""


def listing(names: Iterable[str], most: int = 10) -> str:
    """Return the first names joined by commas, and a count of the rest."""
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return "1 word" or "1,200 words". Give `plural` where more changes than a last s."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def explained(error: Exception) -> Exception:
    """Return an InputError in place of any error that a full disk caused."""
    cause = error.__cause__ or error
    if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        problem = f"cannot be written: {cause.strerror}. Free some space, or use another folder."
        return InputError.at(cause.filename or "the output", None, problem)
    return error
