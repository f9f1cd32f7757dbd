"""The progress of a pass, on standard error: a bar on a terminal, and sparse lines elsewhere."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

_BAR_AFTER_SECONDS = 1.0
_FIRST_LINE_SECONDS = 5.0
_LINE_EVERY_SECONDS = 30.0
_BAR = "{desc} {percentage:3.0f}% |{bar:24}| {n}/{total}, {remaining} left"


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[], object]]:
    """Yield a function to call as each item is finished."""
    if not label or not logging.getLogger(__name__).isEnabledFor(logging.INFO):
        yield lambda: None
    elif sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(
            desc=label, total=total, bar_format=_BAR, delay=_BAR_AFTER_SECONDS, leave=False
        ) as bar:
            yield bar.update
    else:
        yield _Lines(label, total).advance


class _Lines:
    def __init__(self, label: str, total: int) -> None:
        self.label, self.total, self.done = label, total, 0
        self.start = monotonic()
        self.due = self.start + _FIRST_LINE_SECONDS

    def advance(self) -> None:
        self.done += 1
        now = monotonic()
        if now >= self.due and self.done < self.total:
            self.due = now + _LINE_EVERY_SECONDS
            left = timedelta(seconds=round((now - self.start) * (self.total / self.done - 1)))
            print(f"{self.label}: {self.done}/{self.total}, {left} left", file=sys.stderr)
