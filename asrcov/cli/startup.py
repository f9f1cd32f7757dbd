"""Making the first second shorter."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def starting_up() -> Iterator[None]:
    """Hide what is made here from the garbage collector.

    Imports and numba's set-up make many objects that last as long as the process. Walking them
    again and again, and once more at exit, would take a third of a short command's time.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
