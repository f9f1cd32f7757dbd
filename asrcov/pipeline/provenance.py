"""What computed a result: the numerics, the code, the processor and the libraries."""

import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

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
