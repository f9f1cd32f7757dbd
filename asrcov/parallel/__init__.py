"""Executors: passes over data on threads or on a Dask cluster, with the same results."""

from asrcov.parallel.cluster import Dask
from asrcov.parallel.executor import Executor
from asrcov.parallel.threads import Threads

__all__ = ["Dask", "Executor", "Threads"]
