"""Running jobs in this process, which share executors and read each corpus once."""

import logging
from collections.abc import Mapping
from contextlib import ExitStack, chdir
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asrcov.base.errors import InputError
from asrcov.base.folders import cache_folder
from asrcov.corpus import Source
from asrcov.parallel.executor import usable_cores
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.configuration import Configuration, configure
from asrcov.pipeline.job import Fold, Job
from asrcov.pipeline.rehearsal import compiling_ahead


@dataclass(frozen=True)
class Request:
    """One job, as plain data that can be sent to another process."""

    config: Mapping[str, Any]
    out_dir: Path
    overrides: tuple[str, ...] = ()
    experiment: str | None = None
    system: str | None = None
    origin: Path = field(default_factory=Path.cwd)
    """Where relative paths start, even if Hydra has moved into the job's folder."""

    def configuration(self) -> Configuration:
        with chdir(self.origin):
            return configure(self.config, self.overrides)

    def about(self) -> dict[str, Any]:
        """Return what the job's result.json or failure.json says of it."""
        return {"experiment": self.experiment, "system": self.system, "overrides": self.overrides}


class Runner(ExitStack):
    """Leaving the `with` block stops the executors."""

    def __init__(self) -> None:
        super().__init__()
        self._folds: dict[Source, list[Fold]] = {}
        self._caches: dict[str, Cache] = {}
        self._unreachable: dict[str, str] = {}

    def list_corpus(self, request: Request) -> None:
        self._listed(request.configuration().source, request.origin)

    def read_inputs(self, request: Request) -> None:
        self._job(request.configuration(), request.origin).read_inputs()

    def run(self, request: Request) -> float:
        """Write the job's files, and return its dev WER."""
        configuration = request.configuration()
        about = request.about() | {"config": configuration.resolved}
        job = self._job(configuration, request.origin)
        wer = job.write(request.out_dir, about, configuration.resolved["save_model"])
        logging.getLogger(__name__).info("Finished, with a dev error rate of %.2f%%.", wer)
        return wer

    def _listed(self, source: Source, origin: Path) -> list[Fold]:
        if source not in self._folds:
            with chdir(origin):
                self._folds[source] = Fold.all_of(source)
        return self._folds[source]

    def _job(self, configuration: Configuration, origin: Path) -> Job:
        folds = self._listed(configuration.source, origin)
        with chdir(origin):
            if (kind := repr(configuration.resolved["executor"])) in self._unreachable:
                raise InputError(self._unreachable[kind])
            if kind not in self._caches:
                try:
                    executor = self.enter_context(configuration.executor)
                except InputError as error:  # Each job of a sweep would wait for it in turn.
                    self._unreachable[kind] = str(error)
                    raise
                if min(executor.workers, usable_cores()) > 1 and executor.local:
                    self.enter_context(compiling_ahead())
                self._caches[kind] = Cache(cache_folder(), executor)
            return Job(folds, configuration.settings, self._caches[kind])
