"""Interleaved timing, checks of agreement, and the rows of the table."""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asrcov.base import Floats


class Absent(Exception):
    """A peer or a corpus is not installed, so its rows are skipped."""


class Disagreement(Exception):
    """Two programs gave different answers, so their times cannot be compared."""


@dataclass(frozen=True)
class Row:
    """One figure, measured once in each round."""

    work: str
    beside: str
    values: ArrayLike
    unit: str
    least: float | None = None
    most: float | None = None
    note: str = ""

    HEADER = "| Work | Beside | Median | Range | Target | Met | Note |\n" + "| --- " * 7 + "|"

    def __str__(self) -> str:
        values = np.atleast_1d(self.values)
        median, target, met = np.median(values), "", ""
        if self.least is not None:
            target, met = f"≥ {self.least:g}", "yes" if median >= self.least else "no"
        if self.most is not None:
            target, met = f"≤ {self.most:g}", "yes" if median <= self.most else "no"
        spread = f"{values.min():.3g} to {values.max():.3g}" if len(values) > 1 else "one run"
        cells = (self.work, self.beside, f"{median:.3g} {self.unit}", spread, target, met)
        return f"| {' | '.join(cells)} | {self.note} |"


def interleave(rounds: int, *functions: Callable[[], Any]) -> Floats:
    """(functions, rounds) Seconds. Taking turns lets a slow spell of the machine hit all alike."""
    seconds = np.empty((len(functions), rounds))
    for turn in range(rounds):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            seconds[index, turn] = time.perf_counter() - start
    return seconds


def race(
    work: str,
    beside: str,
    rounds: int,
    ours: Callable[[], Any],
    theirs: Callable[[], Any],
    target: float,
    note: str = "",
) -> Row:
    """Return how many times as fast ours is. Checking that both agree has warmed them up."""
    own, other = interleave(rounds, ours, theirs)
    times = f"{1e3 * np.median(own):,.0f} ms against {1e3 * np.median(other):,.0f} ms"
    note = f"{times}; {note}" if note else times
    return Row(work, beside, other / own, "times as fast", least=target, note=note)


def agree(what: str, ours: ArrayLike, theirs: ArrayLike, tolerance: float) -> None:
    """Raise Disagreement unless two outputs are the same to an absolute tolerance."""
    if np.shape(ours) != np.shape(theirs):
        raise Disagreement(f"{what}: the shapes are {np.shape(ours)} and {np.shape(theirs)}.")
    if not (gap := np.abs(np.subtract(ours, theirs)).max()) <= tolerance:
        raise Disagreement(f"{what}: the outputs differ by {gap:.3g}, over {tolerance:g}.")


def peer(name: str) -> ModuleType:
    """Import a peer, or raise Absent."""
    if not find_spec(package := name.partition(".")[0]):
        raise Absent(f"{package} is not installed. Install asrcov[bench].")
    if name in ("kaldifst", "kaldi_decoder") and find_spec("kaldi_hmm_gmm"):
        importlib.import_module("kaldi_hmm_gmm")  # Its import deadlocks if it follows kaldifst's.
    return importlib.import_module(name)
