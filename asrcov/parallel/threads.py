"""Passes on one machine. The inner loops release the GIL, so threads fill the cores."""

import operator
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice

from asrcov.parallel.blas import one_blas_thread
from asrcov.parallel.executor import Executor, Item, Result, reduce_as_tree
from asrcov.parallel.progress import progress


class Threads(Executor):
    """Runs each pass on `workers` threads: by default, one for each usable core."""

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
        with one_blas_thread() as limit_thread, progress(label, len(items)) as advance:
            if self.workers == 1 or len(items) == 1:
                for item in items:
                    yield function(item)
                    advance()
                return
            pool = ThreadPoolExecutor(self.workers, "asrcov", initializer=limit_thread)
            futures = (pool.submit(function, item) for item in items)
            try:
                started = deque(islice(futures, ahead))
                while started:
                    yield started.popleft().result()
                    started.extend(islice(futures, 1))
                    advance()
            except Exception:  # The caller may clean up files that running items still write.
                pool.shutdown(wait=True, cancel_futures=True)
                raise
            finally:  # Ctrl-C waits for nothing.
                pool.shutdown(wait=False, cancel_futures=True)
