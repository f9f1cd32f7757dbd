"""What the rows share: the size of the run, its corpora, and the systems trained on the way."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from asrcov.base import InputError
from asrcov.corpus import Corpus, Source
from asrcov.corpus.datasets.an4 import An4
from asrcov.corpus.datasets.demo import Demo
from scripts.bench.measure import Absent

_DEMO_FRACTION = 0.2
_DEMO = ("corpus=demo", f"corpus.fraction={_DEMO_FRACTION}")


@dataclass(frozen=True)
class Run:
    """A whole run, which began with an empty cache."""

    folder: Path
    seconds: float

    @property
    def test(self) -> dict[str, Any]:
        return json.loads((self.folder / "out/result.json").read_text())["sets"]["test"]


@dataclass(frozen=True)
class Setting:
    """A temporary folder, and whether to work at toy size on the synthetic demo."""

    folder: Path
    quick: bool

    def rounds(self, count: int) -> int:
        return 1 if self.quick else count

    def load(self, source: Source) -> Corpus:
        """Return a corpus, or the demo at toy size."""
        try:
            return (Demo(fraction=_DEMO_FRACTION) if self.quick else source).folds()[0]
        except InputError as error:
            raise Absent(str(error)) from None

    @cached_property
    def corpus(self) -> Corpus:
        """That of the whole runs."""
        return self.load(An4())

    @property
    def overrides(self) -> tuple[str, ...]:
        return _DEMO if self.quick else (f"corpus={self.corpus.name}",)

    @property
    def recipe(self) -> str:
        return "mono" if self.quick else "sat"

    @cached_property
    def shared_run(self) -> Run:
        """The run on two workers, whose model and cache other rows use."""
        overrides = self.overrides
        if not self.quick:  # Compilation happens once for each installation, so it is not timed.
            self._run("compiling", *_DEMO)
        return self._run("two", *overrides, "workers=2")

    def run_on_one_worker(self) -> Run:
        return self._run("one", *self.overrides, "workers=1")

    def _run(self, name: str, *overrides: str) -> Run:
        folder, start = self.folder / name, time.perf_counter()
        command(folder, "run", "-q", *overrides, f"recipe={self.recipe}", f"out_dir={folder}/out")
        return Run(folder, time.perf_counter() - start)


def command(folder: Path, *arguments: str | Path) -> str:
    """Run asrcov in a new process, with the cache in a folder, and return what it prints."""
    environment = os.environ | {"ASRCOV_CACHE": str(folder / "cache")}
    line = [sys.executable, "-m", "asrcov", *arguments]
    return subprocess.check_output(line, env=environment, text=True)
