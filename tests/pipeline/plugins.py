"""Classes that a run takes through `_target_`, and that count their calls or go wrong on cue."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from asrcov.gaussians import Diagonal
from asrcov.parallel.cluster import Dask


@dataclass(frozen=True)
class Watched:
    """Diagonal covariances. Each estimate adds a line to `calls`, and may then hang or fail."""

    calls: str
    hang_at: int = 0
    fail_at: int = 0
    freeze_at: int = 0
    victim: int = 0
    """The process that `freeze_at` suspends."""
    full_statistics = False

    def estimate(self, stats, previous):
        with Path(self.calls).open("a") as file:
            print(os.getpid(), file=file)
        count = count_calls(self.calls)
        if count == self.hang_at:
            time.sleep(600)
        if count == self.freeze_at:
            os.kill(self.victim, signal.SIGSTOP)
        if count == self.fail_at:
            raise ArithmeticError("on cue")
        return Diagonal().estimate(stats, previous)


def watched(calls, **keys):
    """Return the overrides that choose `Watched`."""
    own = (f"backend.{key}={value}" for key, value in keys.items())
    return [f"backend._target_={__name__}.Watched", f"backend.calls='{calls}'", *own]


def count_calls(calls):
    return len(Path(calls).read_text().split()) if Path(calls).exists() else 0


class Deadly(Dask):
    """Has a worker kill itself on the last item of the first pass with this label."""

    def __init__(self, address, label, marker, workers=None):
        super().__init__(workers, address)
        self.label, self.marker = label, Path(marker)

    def map(self, function, items, label=""):
        return super().map(*self._armed(function, list(items), label), label)

    def map_reduce(self, function, items, label=""):
        return super().map_reduce(*self._armed(function, list(items), label), label)

    def _armed(self, function, items, label):
        marker, fatal = self.marker, len(items) - 1 if label == self.label else None

        def call(numbered):
            if numbered[0] == fatal and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return function(numbered[1])

        return call, list(enumerate(items))
