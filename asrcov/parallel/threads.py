"""Passes on one machine. The inner loops release the GIL, so threads fill the cores."""

import operator
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from itertools import islice
from typing import Self

from asrcov.base.compiled import cache_environment
from asrcov.parallel.executor import (
    ONE_THREAD,
    Executor,
    Item,
    Result,
    Task,
    one_blas_thread,
    reduce_as_tree,
    usable_cores,
)
from asrcov.parallel.progress import progress

_WORKER = "asrcov-worker"
_POLL_SECONDS = 0.2


class Threads(Executor):
    """Runs each pass on `workers` threads: by default, one for each usable core.

    The passes within a `with` block share their threads, even if they run at the same time.
    """

    _pool: ThreadPoolExecutor | None = None
    _processes: Sequence[tuple[int, threading.Thread]] = ()

    def __enter__(self) -> Self:
        self._pool = self._resources.enter_context(self._new_pool())
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool = None
        super().__exit__(*exception)

    @property
    def local(self) -> Self:
        return self

    def start_in_processes(self, tasks: Sequence[Task]) -> None:
        """Share the workers evenly with other processes, for as long as those last."""
        count = min(min(self.workers, usable_cores()) - 1, len(tasks))
        if count < 1 or not self._pool or self._busy_workers:
            return
        each = self.workers // (count + 1)
        jobs = (partial(_run_all, tasks[first::count], each) for first in range(count))
        self._processes = [
            (each, on) for job in jobs if (on := start_process(job, self._resources))
        ]

    @property
    def _busy_workers(self) -> int:
        return sum(workers for workers, attendant in self._processes if attendant.is_alive())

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
            if self.workers - self._busy_workers == 1 or len(items) == 1 or nested:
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


def _run_all(tasks: Sequence[Task], workers: int) -> None:
    with Threads(workers) as threads:
        for task in tasks:
            task(threads)


# An executor's idle threads, lent between passes to code that is given no executor.

_LENT: ContextVar[Executor | None] = ContextVar("lent", default=None)


@contextmanager
def sharing_threads(executor: Executor) -> Iterator[None]:
    """Let this thread's `parallel_map` use an executor whose workers share our memory."""
    token = _LENT.set(executor.local)
    try:
        yield
    finally:
        _LENT.reset(token)


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Return the function's result for each item, on the lent threads or else on this one."""
    work, threads = list(items), _LENT.get()
    if threads and threads.workers > 1 and len(work) > 1:
        return threads.map(function, work)
    return [function(item) for item in work]


# Other processes on this machine, for work that a job would otherwise have to do itself.
#
# Nothing waits for one or hears of its failure: it only leaves results on disk.


def start_process(task: Callable[[], object], stack: ExitStack) -> threading.Thread | None:
    """Run a task until it ends, the stack closes or this process dies.

    Return a thread that lives as long, or None if the task cannot be sent or started.
    """
    environment = os.environ | ONE_THREAD | cache_environment()
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"]
    quiet = subprocess.DEVNULL
    try:
        message = pickle.dumps(task)
        child = subprocess.Popen(
            command, 0, env=environment, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
        )
    except (OSError, pickle.PicklingError, AttributeError, TypeError):
        return None

    def attend() -> None:
        assert child.stdin, "It is a pipe."
        with child.stdin as pipe:  # Its closing tells the child that this process is gone.
            rest = memoryview(message)
            with suppress(OSError):
                while rest:
                    rest = rest[pipe.write(rest) :]
            child.wait()

    (attendant := threading.Thread(target=attend, daemon=True)).start()
    stack.callback(attendant.join)
    stack.callback(child.kill)
    return attendant


def _serve() -> None:
    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    task = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_parent, daemon=True).start()
    task()
