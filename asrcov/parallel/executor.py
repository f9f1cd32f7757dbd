"""What every executor offers, and the order of reduction that they all share."""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Self, TypeVar

from threadpoolctl import ThreadpoolController

from asrcov.base import InputError

# Keeps BLAS from starting threads of its own, which would compete with the workers.

ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class _BlasLimit:
    """Holds BLAS to one thread from the first entry to the last exit, in whatever order."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[Callable[[], object]]:
        """Yield a function for each new thread to call, since OpenMP keeps its limit by thread."""
        libraries = ThreadpoolController()
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._limited(libraries.select(user_api="blas")))
            self._users += 1
        try:
            with libraries.select(user_api="openmp").limit(limits=1):
                yield lambda: libraries.limit(limits=1, user_api="openmp")
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()

    @contextmanager
    def _limited(self, blas: Any) -> Iterator[None]:
        """Limit the libraries that are loaded and, through the environment, any loaded later."""
        before = {name: os.environ[name] for name in ONE_THREAD if name in os.environ}
        usual = max((library["num_threads"] for library in blas.info()), default=usable_cores())
        os.environ.update(ONE_THREAD)
        try:
            with blas.limit(limits=1):
                try:
                    yield
                finally:  # The later ones have no number of their own to go back to.
                    ThreadpoolController().limit(limits=usual, user_api="blas")
        finally:
            for name in ONE_THREAD.keys() - before.keys():
                os.environ.pop(name, None)
            os.environ.update(before)


one_blas_thread = _BlasLimit()


Item = TypeVar("Item")
Result = TypeVar("Result")

_FAN_IN = 16
"""A wide tree keeps few partial sums alive: two for 256 results, where a binary one keeps eight."""


class Executor(ABC):
    """Runs passes over data. As a context manager, it also holds BLAS to one thread between them.

    A pass shows its progress if it has a label.
    """

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and (type(workers) is not int or workers < 1):
            raise InputError(f"workers={workers} is impossible. Give a whole number, at least 1.")
        self.workers = workers or usable_cores()
        self._resources = ExitStack()

    @abstractmethod
    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> list[Result]:
        """Return the function's result for each item, in order."""

    @abstractmethod
    def map_reduce(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> Result:
        """Return the results joined by `+`, in an order that depends only on their number."""

    @property
    def local(self) -> "Executor | None":
        """The executor itself if its workers share this process's memory."""
        return None

    def start_in_processes(self, tasks: Sequence["Task"]) -> None:  # noqa: B027
        """Begin tasks that only fill the cache, if that would put idle cores to use."""

    def __enter__(self) -> Self:
        self._resources.enter_context(one_blas_thread())
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def reduce_as_tree(add: Callable[[Result, Result], Result], values: Iterable[Result]) -> Result:
    """Add runs of values from left to right as they arrive, then runs of those sums, and so on."""
    sums: list[Result] = []
    count = 0
    for value in values:
        sums.append(value)
        del value  # It may be large, and the next may be long in coming.
        count += 1  # noqa: SIM113 (enumerate would keep the value alive)
        place = count
        while place % _FAN_IN == 0:  # A run is complete, and becomes a value of the level above.
            sums[-2:] = [add(*sums[-2:])]
            place //= _FAN_IN
        if place % _FAN_IN > 1:
            sums[-2:] = [add(*sums[-2:])]
    if not sums:
        raise ValueError("A reduction needs at least one item.")
    while len(sums) > 1:
        sums[-2:] = [add(*sums[-2:])]
    return sums[0]


Task = Callable[[Executor], object]
