"""Executors: passes over data on threads or on a Dask cluster, with the same results."""

from asrcov.parallel.executor import Executor
from asrcov.parallel.threads import Threads, parallel_map, sharing_threads
