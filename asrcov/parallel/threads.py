"""Passes on one machine. The inner loops release the GIL, so threads fill the cores."""

import operator
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, nullcontext
from itertools import islice
from typing import Self

from asrcov.parallel.blas import one_blas_thread
from asrcov.parallel.executor import Executor, Item, Result, reduce_as_tree
from asrcov.parallel.progress import progress

_WORKER = "asrcov-worker"
_POLL_SECONDS = 0.2


class Threads(Executor):
    """Runs each pass on `workers` threads: by default, one for each usable core.

    The passes within a `with` block share their threads, even if they run at the same time.
    """

    _pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        self._pool = self._resources.enter_context(self._new_pool())
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool = None
        super().__exit__(*exception)

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> list[Result]:
        work = list(items)
        return list(self._results(function, work, label, ahead=len(work)))

    def map_reduce(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> Result:
        with closing(self._results(function, list(items), label, self.workers + 2)) as results:
            return reduce_as_tree(operator.add, results)

    def _results(
        self, function: Callable[[Item], Result], items: list[Item], label: str, ahead: int
    ) -> Generator[Result, None, None]:
        """Yield the results in order, with at most `ahead` items started and not yet yielded."""
        threads = nullcontext(self._pool) if self._pool else self._new_pool()
        with threads as pool, progress(label, len(items)) as advance:
            nested = threading.current_thread().name.startswith(_WORKER)  # It would await itself.
            if self.workers == 1 or len(items) == 1 or nested:
                for item in items:
                    yield function(item)
                    advance()
                return
            futures = (pool.submit(function, item) for item in items)
            started: deque[Future[Result]] = deque()
            try:
                started.extend(islice(futures, ahead))
                while started:
                    # A Ctrl-C that comes just before a wait is noticed only when that wait ends.
                    while not (started[0].done() or wait([started[0]], _POLL_SECONDS).done):
                        pass
                    yield started.popleft().result()
                    started.extend(islice(futures, 1))
                    advance()
            except Exception:  # The caller may clean up files that running items still write.
                wait([future for future in started if not future.cancel()])
                raise
            finally:  # Ctrl-C waits for nothing.
                for future in started:
                    future.cancel()

    @contextmanager
    def _new_pool(self) -> Iterator[ThreadPoolExecutor]:
        """Finding the BLAS libraries to limit takes as long as a small pass."""
        with one_blas_thread() as limit_thread:
            pool = ThreadPoolExecutor(self.workers, _WORKER, initializer=limit_thread)
            try:
                yield pool
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
