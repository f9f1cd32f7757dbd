"""Keeps BLAS from starting threads of its own, which would compete with the workers."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@contextmanager
def one_blas_thread() -> Iterator[Callable[[], object]]:
    """Limit the libraries that are loaded and, through the environment, any loaded meanwhile.

    Yields a function for each new thread to call, since OpenMP, which some BLAS builds use, keeps
    its limit by thread.
    """
    before = {name: os.environ[name] for name in ONE_THREAD if name in os.environ}
    os.environ.update(ONE_THREAD)
    try:
        libraries = ThreadpoolController()
        with libraries.limit(limits=1):
            yield lambda: libraries.limit(limits=1, user_api="openmp")
    finally:
        for name in ONE_THREAD.keys() - before.keys():
            os.environ.pop(name, None)
        os.environ.update(before)
