"""Other programs, run on two cores with their time and memory measured."""

import os
import subprocess
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

CORES = 2

_SAMPLING_SECONDS = 0.25
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Failed(Exception):
    """A toolkit gave no result."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def keep_to_two_cores() -> None:
    """Pin this process, and so all that it starts, where the system can."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])


def measure(commands: Sequence[str], folder: Path, log: Path, variables: Mapping[str, str]) -> Cost:
    """Run shell commands in a folder, one on each core at a time."""
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text("".join(f"# {command}\n" for command in commands))

    def run(command: str) -> int:
        with log.open("a") as output:
            return subprocess.call(
                ["bash", "-e", "-o", "pipefail", "-c", command],
                cwd=folder,
                env={**os.environ, **_ONE_THREAD, **variables},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )

    start, cpu_start, peak = time.perf_counter(), _cpu_seconds(), 0
    with ThreadPoolExecutor(CORES) as pool:
        runs = [pool.submit(run, command) for command in commands]
        while wait(runs, _SAMPLING_SECONDS).not_done:
            peak = max(peak, _memory())
    seconds = time.perf_counter() - start
    if any(finished.result() for finished in runs):
        last = log.read_text(errors="replace").strip().splitlines()[-1]
        raise Failed(f"{log} ends with: {last}")
    return Cost(round(seconds, 3), round(_cpu_seconds() - cpu_start, 3), peak)


def _cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _memory() -> int:
    """Return the bytes that all descendants hold. On Linux, a page that they share counts once."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):  # It has ended since it was listed.
            total += process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss
    return total
