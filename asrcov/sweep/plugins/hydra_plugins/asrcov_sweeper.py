"""The sweeper of `asrcov run`. Hydra takes one only from a package named `hydra_plugins`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from asrcov.sweep.application import ComposedConfigs


class ListSweeper(Sweeper):
    """Launches the jobs that the task lists, which have been checked and named.

    It stands in for Hydra's basic sweeper, whose jobs must be a product and stop at a failure.
    """

    def __init__(self, max_batch_size: int | None, params: object) -> None:
        """`params` is already among each job's overrides."""
        self._batch_size = max_batch_size if (max_batch_size or 0) > 0 else None

    def setup(self, *, hydra_context: HydraContext, task_function: Any, config: DictConfig) -> None:
        # Hydra gives its own overrides to every job.
        common = OmegaConf.to_container(config.hydra.overrides.hydra) or ()
        self._jobs = [[o for o in job.overrides if o not in common] for job in task_function.jobs]
        configs = {
            tuple(o): job.config for o, job in zip(self._jobs, task_function.jobs, strict=True)
        }
        loader: Any = ComposedConfigs(hydra_context.config_loader, configs)
        context, self._config = replace(hydra_context, config_loader=loader), config
        self._launcher = Plugins.instance().instantiate_launcher(context, task_function, config)

    def sweep(self, arguments: list[str]) -> None:
        OmegaConf.save(self._config, Path(self._config.hydra.sweep.dir) / "multirun.yaml")
        size = self._batch_size or len(self._jobs)
        for first in range(0, len(self._jobs), size):
            self._launcher.launch(self._jobs[first : first + size], first)
