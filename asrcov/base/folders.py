"""Where corpora and cached stages live, and how much room they may take."""

import os
import re
from pathlib import Path

import platformdirs

# Where corpora and cached stages live.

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


# Numbers of bytes, as users write them.


def parse_size(text: str) -> float | None:
    """Return the bytes in a size such as 500M or 1.5GB, or None if it is not one."""
    if not (match := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([KMGT]?)B?", text.strip().upper())):
        return None
    return float(match[1]) * 1000.0 ** ("", "K", "M", "G", "T").index(match[2])
