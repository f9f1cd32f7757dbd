"""The task that any of Hydra's launchers calls for each job of a sweep."""

import json
import logging
import pkgutil
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from omegaconf import DictConfig

from asrcov.base.errors import InputError
from asrcov.cli.sweeps import Job
from asrcov.cli.worker import Worker
from asrcov.pipeline.hydra_job import job_overrides, settings_among, values_of
from asrcov.pipeline.job import write_failure
from asrcov.pipeline.runner import Request, Runner

log = logging.getLogger(__name__)

_SWEEPER = "hydra_plugins.asrcov_sweeper.ListSweeper"


def running_request(config: DictConfig, checked: Request) -> Request:
    """Return a job as Hydra has composed and placed it."""
    folder = Path(HydraConfig.get().runtime.output_dir)
    return replace(checked, config=values_of(config, checked.config), out_dir=folder)


@dataclass
class SweepTask:
    """What a launcher calls for each job, here or on another machine."""

    jobs: Sequence[Job]
    """By job number. If another sweeper draws the jobs, one that stands for all."""
    sampled: bool
    ledger: Path
    """A folder in which each job that ends leaves its place and its exit status."""
    worker: Worker | None
    """The sweep's, in the process that it began in. Elsewhere, each job has its own."""
    module_folders: list[str] = field(default_factory=sys.path.copy)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"worker": None}

    def __call__(self, config: DictConfig) -> float:
        sys.path += [folder for folder in self.module_folders if folder not in sys.path]
        number = HydraConfig.get().job.num
        request = running_request(config, self.jobs[0 if self.sampled else number].request)
        if self.sampled:
            request = replace(request, overrides=settings_among(job_overrides()))
        try:
            with closing(Worker()) as own:
                wer: float = (self.worker or own).call(Runner.run, request)
        except Exception as error:
            self.fail(number, request, error)
            raise
        self._enter(number, request, 0)
        return wer

    def fail(self, number: int, request: Request, error: Exception) -> None:
        log.error("%s failed: %s", request.out_dir.name, error)
        about = request.about()
        with suppress(InputError):  # A sweeper may have drawn settings that cannot go together.
            about["config"] = request.configuration().resolved
        write_failure(request.out_dir, about, str(error))
        self._enter(number, request, 2 if isinstance(error, InputError) else 1)

    def ended(self) -> dict[int, tuple[str, int]]:
        """Return the folder and the exit status of each job that has ended, by its number."""
        entries = {int(path.name): json.loads(path.read_text()) for path in self.ledger.iterdir()}
        return dict(sorted(entries.items()))

    def _enter(self, number: int, request: Request, status: int) -> None:
        (self.ledger / str(number)).write_text(json.dumps([str(request.out_dir), status]))


def own_sweeper() -> str:
    """Return the override that makes Hydra launch the jobs that a `SweepTask` lists."""
    if (folder := str(Path(__file__).parent / "plugins")) not in sys.path:
        sys.path.append(folder)
    Plugins.instance().register(pkgutil.resolve_name(_SWEEPER))
    return f"hydra.sweeper._target_={_SWEEPER}"
