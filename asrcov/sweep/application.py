"""The Hydra application of `asrcov run`, to which a single run is a sweep of one."""

import io
import json
import logging
import os
import pkgutil
import sys
from collections.abc import Callable, Iterator
from contextlib import (
    ExitStack,
    closing,
    contextmanager,
    redirect_stderr,
    suppress,
)
from copy import copy
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from asrcov.base import InputError, NotFoundError
from asrcov.base.archive import write_atomically
from asrcov.base.errors import explained
from asrcov.base.text import key_of
from asrcov.pipeline.job import Request, Runner, write_failure
from asrcov.sweep.composition import path_exists, quoted, searching
from asrcov.sweep.hydra_job import job_overrides, settings_among, values_of
from asrcov.sweep.jobs import BARS, HydraJob, Sweep
from asrcov.sweep.worker import JobError, Worker

# The task that any of Hydra's launchers calls for each job of a sweep.

log = logging.getLogger(__name__)

_SWEEPER = "hydra_plugins.asrcov_sweeper.ListSweeper"


class SweepTask:
    """What Hydra calls for each job, here or on another machine.

    Each job that ends leaves its place and its exit status in the folder `ledger`.
    """

    def __init__(self, sweep: Sweep, jobs: list[HydraJob], ledger: Path, worker: Worker) -> None:
        self.jobs, self.requests = jobs, [job.request for job in jobs]
        self.sampled, self.multirun = sweep.sampled, sweep.multirun
        self.ledger, self.worker, self.module_folders = ledger, worker, sys.path.copy()

    def __getstate__(self) -> dict[str, Any]:
        """In another process, a job composes its own config and has its own worker."""
        return vars(self) | {"jobs": [], "worker": None}

    def __call__(self, config: DictConfig) -> float:
        sys.path += [folder for folder in self.module_folders if folder not in sys.path]
        number = HydraConfig.get().job.num if self.multirun else 0
        folder = HydraConfig.get().runtime.output_dir
        request = self.requests[0 if self.sampled else number]
        request = replace(request, config=values_of(config, request.config), out_dir=Path(folder))
        if self.sampled:
            request = replace(request, overrides=settings_among(job_overrides()))
        try:
            with closing(Worker()) as own:
                wer: float = (self.worker or own).call(Runner.run, request)
        except Exception as error:
            if self.multirun:  # Alone, a job's error is the command's.
                self.fail(number, request, error)
            raise
        self._enter(number, request, 0)
        return wer

    def fail(self, number: int, request: Request, error: Exception) -> None:
        log.error("%s failed: %s", request.out_dir.name, error)
        about = request.about()
        with suppress(InputError):  # A sweeper may have drawn settings that cannot go together.
            about["config"] = request.configuration().resolved
        with suppress(InputError):  # The disk may be full, and the log has said why the job failed.
            write_failure(request.out_dir, about, str(error))
        self._enter(number, request, 2 if isinstance(error, InputError) else 1)

    def ended(self) -> dict[int, tuple[str, int]]:
        """Return the folder and the exit status of each job that has ended, by its number."""
        entries = {
            int(path.name): json.loads(path.read_text()) for path in self.ledger.glob("[0-9]*")
        }
        return dict(sorted(entries.items()))

    def _enter(self, number: int, request: Request, status: int) -> None:
        entry = json.dumps([str(request.out_dir), status]).encode()
        write_atomically(self.ledger / str(number), [entry])


class ComposedConfigs:
    """Stands in for Hydra's config loader, and gives a launcher the configs that were checked."""

    def __init__(self, loader: ConfigLoader, configs: dict[tuple[str, ...], DictConfig]) -> None:
        self._loader, self._configs = loader, configs

    def load_sweep_config(self, master: DictConfig, overrides: list[str]) -> DictConfig:
        return self._configs[tuple(overrides)]

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the loader, and not every job's config."""
        return copy, (self._loader,)


def own_sweeper() -> str:
    """Return the override that makes Hydra launch the jobs that a `SweepTask` lists."""
    if (folder := str(Path(__file__).parent / "plugins")) not in sys.path:
        sys.path.append(folder)
    Plugins.instance().register(pkgutil.resolve_name(_SWEEPER))
    return f"hydra.sweeper._target_={_SWEEPER}"


def run_jobs(sweep: Sweep, jobs: list[HydraJob]) -> tuple[list[Path], int]:
    """Read every input, and only then let Hydra make folders and train.

    Return the jobs' folders, and the exit status.
    """
    requests, folder, stopped = [job.request for job in jobs], sweep.folder(), 0
    earlier = [place for place in _earlier_trials(sweep) if (place / "result.json").exists()]
    here = not sweep.multirun or sweep.config.hydra.runtime.choices["hydra/launcher"] == "basic"
    with closing(Worker(apart=sweep.multirun)) as worker:
        _check_inputs(worker, Runner.list_corpus, requests, warn=not here)
        if here:  # This takes far longer, so every corpus is listed first.
            _check_inputs(worker, Runner.read_inputs, requests, warn=True)
        else:
            worker.close()
        with _made(folder), TemporaryDirectory(prefix=".ended-", dir=folder) as ledger:
            task = SweepTask(sweep, jobs, Path(ledger), worker)
            try:
                with _launched(task, sweep.config.hydra.launcher) as function:
                    start_hydra(function, sweep, _arguments(sweep, jobs))
            except Exception as error:  # Each launcher has its own errors for a job that it lost.
                if isinstance(explained(error), InputError) or not sweep.multirun:
                    raise
                cause, stopped = " ".join(str(error).split()).partition(". ")[0].rstrip("."), 2
                _mark_lost(task, f"The launcher stopped: {cause}.")
                if task.sampled:
                    log.error("The sweep stopped: %s.", cause)
            else:
                _mark_lost(task, "The job was cancelled or killed.")
            places, statuses = zip(*task.ended().values(), strict=True)
    return [*earlier, *map(Path, places)], max(stopped, *statuses)


def start_hydra(task: Callable[[DictConfig], Any], sweep: Sweep, words: list[str]) -> None:
    application = hydra.main("pkg://asrcov.conf", sweep.config_name, version_base="1.3")(task)
    try:
        with searching(sweep.folders), _given_to_hydra(words):
            application()
    except (HydraException, OmegaConfBaseException) as error:
        problem = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"{problem}. `asrcov run --cfg all` prints the keys.") from None


def _earlier_trials(sweep: Sweep) -> list[Path]:
    return sorted(p.parent for p in sweep.folder().glob("*/.hydra")) if sweep.sampled else []


def _arguments(sweep: Sweep, jobs: list[HydraJob]) -> list[str]:
    """Return Hydra's command line."""
    words = [*sweep.overrides, *sweep.quieting]
    if not sweep.multirun:
        return [*words, f"hydra.run.dir={quoted(str(jobs[0].request.out_dir))}"]
    words += [f"hydra.sweep.dir={quoted(str(sweep.folder()))}", "hydra.mode=MULTIRUN"]
    if not sweep.sampled:
        return [*words, own_sweeper(), "--multirun"]
    forced = {key_of(o) for job in jobs for o in job.overrides if o.startswith("++")}
    if earlier := _earlier_trials(sweep):  # A sweeper counts from 0, even in a continued study.
        words.append(f"hydra.sweep.subdir='after{len(earlier)}-${{hydra.job.num}}'")
    if sweep.config.hydra.sweeper.get("max_failure_rate") == 0:
        words.insert(0, "hydra.sweeper.max_failure_rate=1")
    return [*("++" + o.lstrip("+") if key_of(o) in forced else o for o in words), "--multirun"]


@contextmanager
def _launched(task: SweepTask, launcher: DictConfig) -> Iterator[Callable[[DictConfig], float]]:
    """Yield the function for Hydra, with what its launcher needs to report a failure well."""
    last_words = io.StringIO()

    def alone(config: DictConfig) -> float:
        try:
            return task(config)
        except Exception:
            stack.enter_context(redirect_stderr(last_words))
            raise

    try:
        with ExitStack() as stack:
            if "submitit_folder" in launcher:
                from asrcov.sweep.slurm import outlasting_lost_jobs

                stack.enter_context(outlasting_lost_jobs())
            yield task if task.multirun else alone
    finally:  # Hydra adds a line of its own to a single run's failure.
        lines = last_words.getvalue().splitlines(keepends=True)
        sys.stderr.writelines(line for line in lines if not line.startswith("Error executing job"))


def _check_inputs(worker: Worker, step: Any, requests: list[Request], *, warn: bool) -> None:
    """Refuse a name that is wrong, or inputs that leave no job to run. Warn of other bad ones."""
    errors = []
    for request in requests:
        try:
            worker.call(step, request)
        except NotFoundError:
            raise
        except (InputError, JobError) as error:
            errors.append((request, error))
    if len(errors) == len(requests) and isinstance(errors[0][1], InputError):
        raise errors[0][1]
    for request, problem in errors if warn else ():
        log.warning("%s will fail: %s", request.out_dir.name, problem)


def _mark_lost(task: SweepTask, cause: str) -> None:
    problem = f"{cause} Check hydra.launcher's limits on time and memory."
    if not (ended := task.ended()):
        raise InputError(f"{problem} Run the same command to resume.") from None
    for number, request in enumerate([] if task.sampled else task.requests):
        if number not in ended:
            task.fail(number, request, InputError(problem))


@contextmanager
def _given_to_hydra(words: list[str]) -> Iterator[None]:
    """Lend Hydra the command line and the log, and have it raise its errors, not print them."""
    ours, root = logging.getLogger("asrcov"), logging.root
    saved = sys.argv, ours.handlers, ours.level, root.handlers.copy(), root.level
    was_set = "HYDRA_FULL_ERROR" in os.environ
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = ["asrcov run", *words], "1"
    ours.handlers, ours.propagate = [], True
    ours.setLevel(logging.NOTSET)
    strict, logging.raiseExceptions = logging.raiseExceptions, False  # A log's disk may be full.
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(saved[3]):
            with suppress(OSError):
                handler.close()
        logging.raiseExceptions = strict
        sys.argv, ours.handlers, ours.level, root.handlers, level = saved
        ours.propagate = False
        root.setLevel(level)
        logging.getLogger(BARS).setLevel(logging.NOTSET)
        if not was_set:
            del os.environ["HYDRA_FULL_ERROR"]


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Make the output folder, and remove it again if nothing is written there."""
    new = [path for path in (folder, *folder.parents) if not path_exists(str(path))]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError.at(folder, None, f"{error.strerror}. Give another out_dir.") from None
        yield
    finally:
        for path in new:
            with suppress(OSError):
                path.rmdir()
