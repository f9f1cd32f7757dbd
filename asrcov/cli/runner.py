"""Running jobs in this process, which share executors and read each corpus once."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asrcov.base.errors import InputError
from asrcov.base.folders import cache_folder
from asrcov.cli.configuration import Configuration, configure
from asrcov.corpus import Source
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.job import Fold, Job, write_failure

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """One job, as plain data that can be sent to another machine."""

    overrides: tuple[str, ...]
    out_dir: Path
    experiment: str | None = None
    system: str | None = None


class Runner(ExitStack):
    """Hydra must have been started. Leaving the `with` block stops the executors."""

    def __init__(self) -> None:
        super().__init__()
        self._configurations: dict[Request, Configuration] = {}
        self._folds: dict[Source, list[Fold]] = {}
        self._caches: dict[str, Cache] = {}

    def configuration(self, request: Request) -> Configuration:
        if request not in self._configurations:
            self._configurations[request] = configure(request.overrides)
        return self._configurations[request]

    def folds(self, request: Request) -> list[Fold]:
        if (source := self.configuration(request).source) not in self._folds:
            self._folds[source] = Fold.all_of(source)
        return self._folds[source]

    def job(self, request: Request) -> Job:
        configuration, folds = self.configuration(request), self.folds(request)
        if (kind := repr(configuration.resolved["executor"])) not in self._caches:
            self._caches[kind] = Cache(cache_folder(), self.enter_context(configuration.executor))
        return Job(folds, configuration.settings, self._caches[kind])

    def run(self, request: Request) -> None:
        self.job(request).write(request.out_dir, self._about(request))

    def attempt(self, request: Request) -> int:
        """Run as part of a sweep, which a failure must not stop. Return an exit status."""
        try:
            self.run(request)
        except Exception as error:
            mistake = isinstance(error, InputError)
            message = str(error) if mistake else f"{type(error).__name__}: {error}"
            log.error("%s failed: %s", request.out_dir.name, message, exc_info=not mistake)
            write_failure(request.out_dir, self._about(request), message)
            return 2 if mistake else 1
        return 0

    def _about(self, request: Request) -> dict[str, Any]:
        return {
            "experiment": request.experiment,
            "system": request.system,
            "overrides": request.overrides,
            "config": self.configuration(request).resolved,
        }
