"""Handing a sweep's jobs to one of Hydra's launchers: joblib on this machine, or submitit."""

import logging
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hydra import compose
from hydra._internal.callbacks import Callbacks
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext
from omegaconf import DictConfig

from asrcov.base.errors import InputError, listing
from asrcov.cli import show_progress
from asrcov.cli.configuration import choices
from asrcov.cli.overrides import key_of, quoted, value_of
from asrcov.cli.runner import Request, Runner

log = logging.getLogger(__name__)

_EXTRAS = {"joblib": "joblib", "submitit_local": "submitit", "submitit_slurm": "submitit"}
_NO_FILES = ("hydra/hydra_logging=none", "hydra/job_logging=none", "hydra.output_subdir=null")


def launcher_settings(overrides: Sequence[str], out_dir: Path) -> DictConfig:
    """Return Hydra's own configuration, from `hydra/launcher` and `hydra.launcher.*`."""
    known = choices("hydra/launcher")
    for override in overrides:
        key, name = key_of(override), value_of(override)
        if not re.fullmatch(r"hydra/launcher|hydra\.launcher\..+", key):
            remedy = "Use out_dir for folders, or hydra/launcher and hydra.launcher.KEY."
            raise InputError(f"{key} is not a key. {remedy}")
        if key == "hydra/launcher" and name not in known:
            if extra := _EXTRAS.get(name):
                raise InputError(f"{override} needs a plug-in. Install asrcov[{extra}].")
            raise InputError(f"{override} is unknown. Choose from {listing(_EXTRAS)}.")
    folder = f"hydra.sweep.dir={quoted(str(out_dir / 'launcher'))}"
    try:
        return compose(None, [*overrides, *_NO_FILES, folder], return_hydra_config=True)
    except HydraException as error:
        problem = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"{problem}. Check it against the keys of hydra/launcher.") from None


def launch(settings: DictConfig, requests: Sequence[Request]) -> int:
    """Run each job in a process of its own, wait for all, and return the worst exit status."""
    task = _Task(tuple(requests), tuple(sys.path), quiet=not log.isEnabledFor(logging.INFO))
    context = HydraContext(GlobalHydra.instance().config_loader(), Callbacks(settings))
    log.info("Launching %d jobs.", len(requests))
    try:
        launcher = Plugins.instance().instantiate_launcher(context, task, settings)
        jobs = launcher.launch([[f"+job={number}"] for number in range(len(requests))], 0)
    except Exception as error:  # Each launcher has its own errors for a job that was killed.
        problem = " ".join(str(error).split()).partition(". ")[0].rstrip(".")
        raise InputError(
            f"The launcher stopped: {problem}. Check hydra.launcher's limits on time and memory. "
            "Run the same command to resume."
        ) from None
    return max(int(job.return_value) for job in jobs)


@dataclass(frozen=True)
class _Task:
    """What a launcher calls, with Hydra started. A job is configured there, for those cores."""

    requests: tuple[Request, ...]
    module_folders: tuple[str, ...]
    quiet: bool

    def __call__(self, config: DictConfig) -> int:
        sys.path += [folder for folder in self.module_folders if folder not in sys.path]
        show_progress(quiet=self.quiet)
        with Runner() as runner:
            return runner.attempt(self.requests[config.job])
