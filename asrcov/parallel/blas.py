"""Keeps BLAS from starting threads of its own, which would compete with the workers."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit the libraries that are loaded and, through the environment, any loaded meanwhile."""
    before = {name: os.environ[name] for name in ONE_THREAD if name in os.environ}
    os.environ.update(ONE_THREAD)
    try:
        with threadpool_limits(1):
            yield
    finally:
        for name in ONE_THREAD.keys() - before.keys():
            os.environ.pop(name, None)
        os.environ.update(before)


def one_openmp_thread() -> None:
    """Limit the calling thread for good. OpenMP, which some BLAS builds use, counts by thread."""
    threadpool_limits(1, "openmp")
