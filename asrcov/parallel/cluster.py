"""Passes on a dask.distributed cluster: a local one, or the user's own."""

import asyncio
import logging
import operator
import os
import pickle
import platform
import tempfile
import threading
import time
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from functools import cached_property
from typing import Any, Self
from uuid import uuid4

from asrcov.base import InputError, Positive, require
from asrcov.parallel.executor import ONE_THREAD, Executor, Item, Result, reduce_as_tree
from asrcov.parallel.progress import progress

_POLL_SECONDS = 0.1
_CLOSING_SECONDS = 0.4
_RESUME = "run the same command to resume."


class Dask(Executor):
    """Runs each pass on the scheduler at `address`, or on `workers` local processes.

    Workers need the same version of asrcov, and the corpus and the cache at the same paths. A
    pass is one graph of tasks, so the scheduler recomputes whatever a dead worker held.
    """

    def __init__(
        self, workers: int | None = None, address: str | None = None, timeout: float = 30.0
    ) -> None:
        """`timeout` is how many seconds the scheduler, or all of its workers, may be silent."""
        super().__init__(workers)
        require("executor.timeout", timeout, Positive)
        self.address, self.timeout = address, timeout
        self._loss: str | None = None
        try:
            import distributed  # noqa: F401
        except ImportError:
            problem = "executor=dask needs dask.distributed. Install asrcov with its dask extra."
            raise InputError(problem) from None

    def __enter__(self) -> Self:
        try:
            self.workers = self._watch(_threads(self._client))
        except BaseException:
            self.__exit__()
            raise
        return super().__enter__()

    def __exit__(self, *exception: object) -> None:
        self._loss = None
        super().__exit__(*exception)

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> list[Result]:
        graph = _Graph(function, items)
        return self._run(graph, graph.results, graph.results, label)

    def map_reduce(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> Result:
        graph = _Graph(function, items)
        total = reduce_as_tree(graph.add, graph.results)
        # Holding a future of each result would keep them all in memory, so watch stand-ins.
        receipts = [graph.task(_acknowledge, result) for result in graph.results]
        results: list[Result] = self._run(graph, [total], receipts, label)
        return results[0]

    def _run(self, graph: "_Graph", wanted: list[str], watched: list[str], label: str) -> list[Any]:
        from distributed import KilledWorker

        if not wanted:
            return []
        if self._loss:  # The other jobs of a sweep need not each wait to learn it.
            raise InputError(self._loss)
        client, keys = self._client, list(dict.fromkeys(wanted + watched))
        if client.status != "running":
            raise self._lost(scheduler=True)
        futures = dict(zip(keys, graph.submit(client, keys), strict=True))
        try:
            with progress(label, len(watched)) as advance:
                results, receipts = ([futures[key] for key in part] for part in (wanted, watched))
                return self._watch(_gather(client, results, receipts, advance))
        except _UnreachableError as unreachable:
            raise unreachable.explained() from None
        except KilledWorker:
            raise InputError(
                f"Dask workers died repeatedly during {label or 'a pass'}, as they do when memory "
                "runs out. See their logs, and give each worker more memory."
            ) from None
        finally:
            for future in futures.values():
                future.release()

    def _watch(self, work: Coroutine[Any, Any, Result]) -> Result:
        """Wait for work on the cluster for as long as the scheduler hears from a worker."""
        client, pulse = self._client, _Pulse(self.timeout)
        loop = client.loop.asyncio_loop
        listening = asyncio.run_coroutine_threadsafe(pulse.listen(client), loop)
        result = asyncio.run_coroutine_threadsafe(work, loop)
        try:
            while not wait([result], _POLL_SECONDS).done:
                if pulse.has_stopped():
                    raise self._lost(scheduler=pulse.scheduler_is_silent)
            if (result.cancelled() or result.exception()) and _is_cut_off(client, result):
                raise self._lost(scheduler=True)
            return result.result()
        finally:
            listening.cancel()
            result.cancel()

    def _lost(self, *, scheduler: bool) -> InputError:
        if not self.address:
            problem = (
                f"The local Dask cluster stopped answering. Raise executor.timeout, or {_RESUME}"
            )
        elif scheduler:
            problem = (
                f"The Dask scheduler at {self.address} stopped answering. Start it again, and "
                f"{_RESUME}"
            )
        else:
            problem = (
                f"The Dask scheduler at {self.address} has no workers that answered in "
                f"{self.timeout:g} s. Start some with `dask worker {self.address}`, or raise "
                f"executor.timeout, and {_RESUME}"
            )
        self._loss = problem
        return InputError(problem)

    @cached_property
    def _client(self) -> Any:
        import distributed  # noqa: F401 (it sets its loggers' levels)

        for name in ("distributed", "distributed.client", "tornado.application"):
            chatter = logging.getLogger(name)  # Every fault reaches the caller as an error.
            self._resources.callback(chatter.setLevel, chatter.level)
            chatter.setLevel(logging.CRITICAL)
        address = self.address or self._local_cluster().scheduler_address
        connected: Future[Any] = Future()
        closing = threading.Event()
        session = _session(address, self.timeout, connected, closing)
        thread = threading.Thread(target=asyncio.run, args=[session], name="dask", daemon=True)
        thread.start()
        self._resources.callback(thread.join, 2 * _CLOSING_SECONDS)
        self._resources.callback(closing.set)
        try:
            client = connected.result()
        except (OSError, ValueError, TypeError):
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                "or leave out executor.address for a local cluster."
            ) from None
        self._resources.callback(delattr, self, "_client")
        return client

    def _local_cluster(self) -> Any:
        from distributed import LocalCluster

        cluster = LocalCluster(
            n_workers=self.workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            local_directory=self._resources.enter_context(tempfile.TemporaryDirectory()),
            silence_logs=logging.CRITICAL,
        )
        return self._resources.enter_context(cluster)


class _Pulse:
    """Whether the scheduler answers, and has news of a worker.

    A worker reports while it runs a task, however long. One whose machine froze or vanished stays
    on the scheduler's list for minutes, so being listed proves nothing.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout, self._looked = timeout, time.monotonic()
        self._silence, self._unanswered = 0.0, 0.0

    async def listen(self, client: Any) -> None:
        latest = None
        while True:
            await asyncio.sleep(min(self._timeout / 10, 1.0))
            with suppress(OSError):
                seen = max((worker["last_seen"] for worker in await _workers(client)), default=0)
                self._unanswered = 0.0
                if seen and latest is not None and seen != latest:
                    self._silence = 0.0
                latest = seen

    def has_stopped(self) -> bool:
        """Call this often. Time for which this process was suspended does not count."""
        before, self._looked = self._looked, time.monotonic()
        elapsed = min(self._looked - before, 2 * _POLL_SECONDS)
        self._silence += elapsed
        self._unanswered += elapsed
        return self._silence > self._timeout

    @property
    def scheduler_is_silent(self) -> bool:
        return self._unanswered > self._timeout / 2


async def _session(
    address: str, timeout: float, connected: Future[Any], closing: threading.Event
) -> None:
    """Keep a client open. A blocking one would wait for ever to greet a frozen scheduler."""
    from distributed import Client

    client = None
    try:
        client = Client(address, timeout=timeout, set_as_default=False, asynchronous=True)
        connected.set_result(await asyncio.wait_for(client, timeout))
        while not closing.is_set():
            await asyncio.sleep(_POLL_SECONDS)
        await client.close(timeout=_CLOSING_SECONDS)
    except Exception as error:
        if not connected.done():
            connected.set_exception(error)
    if client is not None:
        client.status = "closed"  # Or it would try to close again when it is collected.


async def _workers(client: Any) -> list[dict[str, Any]]:
    """Return the workers, without any that has paused for lack of memory and is doing nothing."""
    return [
        worker
        for worker in (await client.scheduler.identity())["workers"].values()
        if worker["status"] == "running"
        or worker["metrics"].get("task_counts", {}).get("executing")
    ]


async def _threads(client: Any) -> int:
    while not (workers := await _workers(client)):
        await asyncio.sleep(_POLL_SECONDS)
    return sum(worker["nthreads"] for worker in workers)


async def _gather(
    client: Any, results: list[Any], receipts: list[Any], advance: Callable[[], object]
) -> list[Any]:
    from distributed import as_completed

    async for future in as_completed(receipts, client.loop):
        if future.status != "finished":
            await client.gather(future, asynchronous=True)
        advance()
    return list(await client.gather(results, asynchronous=True))


def _is_cut_off(client: Any, failed: Future[Any]) -> bool:
    """Whether work failed for want of the scheduler, and not by an error of its own."""
    from distributed.comm import CommClosedError

    return (
        client.status != "running"
        or failed.cancelled()
        or isinstance(failed.exception(), CancelledError | CommClosedError)
    )


class _Graph:
    """The tasks of one pass.

    The function, which holds the model, is the result of a task: a worker fetches it once, and it
    outlives any worker, as scattered data would not. Items travel pickled, so that Dask does not
    take their tuples for tasks or their strings for keys.
    """

    def __init__(self, function: Callable[[Any], Any], items: Iterable[Any]) -> None:
        from cloudpickle import dumps  # type: ignore[import-untyped, unused-ignore]

        self.name = uuid4().hex
        self.tasks: dict[str, tuple[Any, ...]] = {}
        shared = self.task(_Function, dumps(function))
        self.results = [self.task(operator.call, shared, dumps(item)) for item in items]

    def task(self, function: Callable[..., Any], *arguments: str | bytes) -> str:
        key = f"{function.__name__.strip('_')}-{self.name}-{len(self.tasks):08}"
        self.tasks[key] = (function, *arguments)
        return key

    def add(self, left: str, right: str) -> str:
        return self.task(operator.add, left, right)

    def submit(self, client: Any, keys: list[str]) -> Any:
        import dask

        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return client.get(self.tasks, keys, sync=False)


class _Function:
    """A pickled function that each worker unpickles on first use."""

    def __init__(self, pickled: bytes) -> None:
        self.pickled = pickled

    def __reduce__(self) -> tuple[Any, ...]:
        return _Function, (self.pickled,)

    @cached_property
    def _function(self) -> Any:
        from threadpoolctl import threadpool_limits

        os.environ.update(ONE_THREAD)
        threadpool_limits(1)
        return pickle.loads(self.pickled)

    def __call__(self, item: bytes) -> Any:
        try:
            return self._function(pickle.loads(item))
        except Exception as error:
            cause: BaseException | None = error
            while cause and not (isinstance(cause, OSError) and cause.filename):
                cause = cause.__context__
            if isinstance(cause, FileNotFoundError | PermissionError | NotADirectoryError):
                place = platform.node(), os.fsdecode(cause.filename), cause.strerror
                raise _UnreachableError(error, *place) from error
            raise


class _UnreachableError(Exception):
    """A task's error, with the machine, the path that it could not reach, and the reason."""

    def explained(self) -> Exception:
        """Blame the worker's view of the files if this process can reach the path."""
        error: Exception = self.args[0]
        machine, path, reason = self.args[1:]
        if not os.access(path, os.R_OK):
            return error.with_traceback(self.__traceback__)
        return InputError(
            f"A Dask worker on {machine} cannot see {path}: {reason}. Give every worker the corpus "
            f"and ASRCOV_CACHE at the same paths as here, and {_RESUME}"
        )


def _acknowledge(result: object) -> None:
    """Finish as soon as a result exists."""
