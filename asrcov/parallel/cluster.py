"""Passes on a dask.distributed cluster: a local one, or the user's own."""

import logging
import operator
import os
import pickle
import tempfile
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Self
from uuid import uuid4

from asrcov.base.checks import require_number
from asrcov.base.errors import InputError
from asrcov.parallel.blas import ONE_THREAD
from asrcov.parallel.executor import Executor, Item, Result, reduce_as_tree
from asrcov.parallel.progress import progress


class Dask(Executor):
    """Runs each pass on the scheduler at `address`, or on `workers` local processes.

    Workers need the same version of asrcov, and the corpus and the cache at the same paths. A
    pass is one graph of tasks, so the scheduler recomputes whatever a dead worker held.
    """

    def __init__(
        self, workers: int | None = None, address: str | None = None, timeout: float = 30.0
    ) -> None:
        """`timeout` is how many seconds to wait for the scheduler, and for its first worker."""
        super().__init__(workers)
        require_number("executor.timeout", timeout, above=0)
        self.address, self.timeout = address, timeout
        try:
            import distributed  # noqa: F401
        except ImportError:
            problem = "executor=dask needs dask.distributed. Install asrcov with its dask extra."
            raise InputError(problem) from None

    def __enter__(self) -> Self:
        self.workers = sum(self._client.nthreads().values())
        return super().__enter__()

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
        from distributed import KilledWorker, as_completed

        if not wanted:
            return []
        keys = list(dict.fromkeys(wanted + watched))
        futures = dict(zip(keys, graph.submit(self._client, keys), strict=True))
        try:
            with progress(label, len(watched)) as advance:
                for future in as_completed([futures[key] for key in watched], self._client.loop):
                    if future.status != "finished":
                        future.result()
                    advance()
            return list(self._client.gather([futures[key] for key in wanted]))
        except KilledWorker:
            raise InputError(
                f"Dask workers died repeatedly during {label or 'a pass'}, as they do when memory "
                "runs out. See their logs, and give each worker more memory."
            ) from None
        finally:
            for future in futures.values():
                future.release()

    @cached_property
    def _client(self) -> Any:
        from distributed import Client

        target = self.address or self._local_cluster()
        try:
            client = Client(target, timeout=self.timeout, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {self.address}. Start one with `dask scheduler`, "
                "or leave out executor.address for a local cluster."
            ) from None
        try:
            client.wait_for_workers(1, timeout=self.timeout)
        except TimeoutError:
            client.close()
            raise InputError(
                f"The Dask scheduler at {self.address} has no workers. Start some with "
                f"`dask worker {self.address}`, or raise executor.timeout."
            ) from None
        self._resources.callback(client.close)
        self._resources.callback(delattr, self, "_client")
        return client

    def _local_cluster(self) -> Any:
        from distributed import LocalCluster

        chatter = logging.getLogger("distributed")  # `silence_logs` misses the root's handlers.
        self._resources.callback(chatter.setLevel, chatter.level)
        chatter.setLevel(logging.WARNING)
        cluster = LocalCluster(
            n_workers=self.workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            local_directory=self._resources.enter_context(tempfile.TemporaryDirectory()),
            silence_logs=logging.ERROR,
        )
        return self._resources.enter_context(cluster)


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
        return self._function(pickle.loads(item))


def _acknowledge(result: object) -> None:
    """Finish as soon as a result exists."""
