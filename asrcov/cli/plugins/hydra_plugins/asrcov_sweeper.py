"""The sweeper of `asrcov run`. Hydra takes one only from a package named `hydra_plugins`."""

import sys
from itertools import chain
from pathlib import Path
from traceback import walk_tb
from typing import Any

from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf


class ListSweeper(Sweeper):
    """Launches the jobs that the task lists, which have been checked and named.

    It stands in for Hydra's basic sweeper, whose jobs must be a product and stop at a failure.
    """

    def __init__(self, max_batch_size: int | None, params: object) -> None:
        """`params` is already among each job's overrides."""
        self._batch_size = max_batch_size if (max_batch_size or 0) > 0 else None

    def setup(self, *, hydra_context: HydraContext, task_function: Any, config: DictConfig) -> None:
        common = set(config.hydra.overrides.hydra)  # Hydra gives these to every job itself.
        self._jobs = [[o for o in job.overrides if o not in common] for job in task_function.jobs]
        self._config = config
        plugins = Plugins.instance()
        self._launcher = plugins.instantiate_launcher(hydra_context, task_function, config)

    def sweep(self, arguments: list[str]) -> None:
        OmegaConf.save(self._config, Path(self._config.hydra.sweep.dir) / "multirun.yaml")
        size = self._batch_size or len(self._jobs)
        errors = []
        for first in range(0, len(self._jobs), size):
            try:
                self._launcher.launch(self._jobs[first : first + size], first)
            except Exception as error:
                errors.append(error)
                _wait_for_the_rest(error)
        if errors:
            raise errors[0]


def _wait_for_the_rest(error: Exception) -> None:
    """submitit's launcher raises at the first job that it has lost, while others still run.

    It returns none of them, so they are taken from the variables of the call that raised.
    """
    if submitit := sys.modules.get("submitit"):
        frames = [frame for frame, _ in walk_tb(error.__traceback__)]
        lists = [v for frame in frames for v in frame.f_locals.values() if isinstance(v, list)]
        for job in chain.from_iterable(lists):
            if isinstance(job, submitit.Job):
                job.wait()
