"""The decorator for inner loops: serial, free of the GIL, and compiled once per installation."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from asrcov.base.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in fastmath except the assumption that no value is infinite or NaN.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function on first use, and keep the machine code on disk.

    numba's cache does not notice an edit to a kernel that another file's kernel calls, so a kernel
    calls only those of its own file, or the few in `gaussians` that score and take exp and log.
    After an edit to those, delete the `__pycache__` folders.
    """
    options |= {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # Nothing calls it from C.
    for _ in range(2):
        with suppress(RuntimeError):  # Neither the package's folder nor the home can be written.
            return cast(Function, numba.njit(cache=True, **options)(function))
        numba.config.CACHE_DIR = str(cache_folder() / "compiled")
    return cast(Function, numba.njit(**options)(function))


def bare_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and so need not count references to arrays.

    In a loop with many branches numba cannot remove those counts, each of which is atomic.
    """
    return kernel(function, _nrt=False)


def seconds_compiling() -> float:
    """Return how long this process has spent on compilation."""
    return float(_ANNOUNCER.duration) if _ANNOUNCER.done else 0.0


def cache_environment() -> dict[str, str]:
    """Return what makes another process keep its machine code where this one does."""
    return {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}


class _Announcer(event.TimingListener):  # type: ignore[misc]
    """Explains the pause of the first run, and times it. numba compiles in one thread at a time."""

    def __init__(self) -> None:
        super().__init__()
        self.announced = False

    def on_start(self, compilation: Any) -> None:
        super().on_start(compilation)
        ours = (compilation.data["dispatcher"].__module__ or "").startswith("asrcov")
        if ours and not self.announced:
            self.announced = True
            logging.getLogger(__name__).info("Compiling inner loops. Each is compiled only once.")


_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)
