"""Where corpora and cached stages live."""

import os
from pathlib import Path

import platformdirs

File = str | os.PathLike[str]
"""A path, as a user may give one."""


def data_folder() -> Path:
    """Return the folder that holds corpora. It may be read-only."""
    return _folder("ASRCOV_DATA", "corpora")


def cache_folder() -> Path:
    """Return the folder of the stage cache."""
    return _folder("ASRCOV_CACHE", "stages")


def _folder(variable: str, default: str) -> Path:
    chosen = os.environ.get(variable) or platformdirs.user_cache_path("asrcov") / default
    return Path(chosen).expanduser().absolute()
