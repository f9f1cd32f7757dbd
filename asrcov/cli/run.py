"""`asrcov run`: a Hydra application whose jobs are all checked before Hydra starts any."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import (
    AbstractContextManager,
    ExitStack,
    closing,
    contextmanager,
    nullcontext,
    redirect_stderr,
    suppress,
)
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import hydra
import yaml
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from asrcov.base.errors import InputError
from asrcov.cli.configuration import composing, searching
from asrcov.cli.launchers import SweepTask, own_sweeper, running_request
from asrcov.cli.overrides import PATH_KEY, path_exists, quoted
from asrcov.cli.sweeps import Job, Sweep
from asrcov.cli.worker import JobError, Worker
from asrcov.pipeline.configuration import key_of
from asrcov.pipeline.hydra_job import settings_among
from asrcov.pipeline.runner import Request, Runner
from asrcov.report import write_report

log = logging.getLogger(__name__)

_BARS = "asrcov.parallel.progress"


def main(arguments: argparse.Namespace) -> int:
    """Check every job, then read every input, and only then let Hydra make folders and train."""
    folders = [folder for folder in (arguments.config_path, arguments.config_dir) if folder]
    name, saved = arguments.config_name, _saved_overrides(folders)
    words = arguments.overrides if saved is None else ["++out_dir=null", *arguments.overrides]
    flags = _flags_that_print(arguments)
    with searching(folders):
        with composing():
            sweep = Sweep(name, words, multirun=arguments.multirun)
            as_typed = flags and not (sweep.swept or sweep.has_grid)
            unlisted = any(o.startswith("++") for o in sweep.overrides if o not in words)
            jobs = [] if as_typed and not unlisted else sweep.jobs(earlier=saved or ())
        resolved = [job.request.configuration().resolved for job in jobs]
        if flags:
            places = sweep.resolved_folders() if arguments.cfg == "hydra" else []
            shown = [[*sweep.overrides, *places]] if as_typed else [job.overrides for job in jobs]
            _print_by_hydra(name, shown if arguments.cfg else shown[:1], flags)
            return 0
        if arguments.show:
            print(yaml.safe_dump_all(resolved), end="")
            return 0
        words = [*sweep.overrides, *(_quieting(sweep.config) if arguments.quiet else ())]
        if sweep.multirun:
            return _run_sweep(name, words, sweep, jobs)
        return _run_one(name, words, jobs[0].request)


def _print_by_hydra(config_name: str, jobs: list[list[str]], flags: list[str]) -> None:
    for number, overrides in enumerate(jobs):
        if number:
            print("---")
        _start_hydra(lambda config: None, config_name, [*overrides, *flags])


def _run_one(config_name: str, words: list[str], request: Request) -> int:
    last_words = io.StringIO()
    try:
        with Runner() as runner, ExitStack() as stack:

            def task(config: DictConfig) -> float:
                try:
                    return runner.run(running_request(config, request))
                except Exception:
                    stack.enter_context(redirect_stderr(last_words))
                    raise

            runner.read_inputs(request)
            stack.enter_context(_made(request.out_dir))
            _start_hydra(
                task, config_name, [*words, f"hydra.run.dir={quoted(str(request.out_dir))}"]
            )
    finally:  # Hydra adds a line of its own to a failure.
        lines = last_words.getvalue().splitlines(keepends=True)
        sys.stderr.writelines(line for line in lines if not line.startswith("Error executing job"))
    _report([request.out_dir], request.out_dir)
    return 0


def _run_sweep(config_name: str, words: list[str], sweep: Sweep, jobs: list[Job]) -> int:
    requests, folder = [job.request for job in jobs], sweep.folder()
    here = sweep.config.hydra.runtime.choices["hydra/launcher"] == "basic"
    words = [*words, f"hydra.sweep.dir={quoted(str(folder))}", "hydra.mode=MULTIRUN"]
    if not sweep.sampled:
        words.append(own_sweeper())
    else:
        forced = {key_of(o) for job in jobs for o in job.overrides if o.startswith("++")}
        words = ["++" + o.lstrip("+") if key_of(o) in forced else o for o in words]
        if sweep.config.hydra.sweeper.get("max_failure_rate") == 0:
            words.insert(0, "hydra.sweeper.max_failure_rate=1")
    with closing(Worker()) as worker:
        _check_inputs(worker, Runner.list_corpus, requests, warn=not here)
        if here:  # This takes far longer, so every corpus is listed first.
            _check_inputs(worker, Runner.read_inputs, requests, warn=True)
        else:
            worker.close()
        with _made(folder), TemporaryDirectory(prefix=".ended-", dir=folder) as ledger:
            task = SweepTask(jobs, sweep.sampled, Path(ledger), worker)
            stopped = 0
            try:
                with _outlasting_lost_jobs(sweep.config.hydra.launcher):
                    _start_hydra(task, config_name, [*words, "--multirun"])
            except InputError:
                raise
            except Exception as error:  # Each launcher has its own errors for a job that it lost.
                cause = " ".join(str(error).split()).partition(". ")[0].rstrip(".")
                _mark_lost(task, f"The launcher stopped: {cause}.")
                stopped = 2
                if task.sampled:
                    log.error("The sweep stopped: %s.", cause)
            else:
                _mark_lost(task, "The job was cancelled or killed.")
            places, statuses = zip(*task.ended().values(), strict=True)
    _report(list(map(Path, places)), folder)
    return int(max(stopped, *statuses))


def _check_inputs(worker: Worker, step: Any, requests: list[Request], *, warn: bool) -> None:
    """Refuse a name that is wrong, or inputs that leave no job to run. Warn of other bad ones."""
    errors = []
    for request in requests:
        try:
            worker.call(step, request)
        except (InputError, JobError) as error:
            if isinstance(error, InputError) and _is_absent(request, error):
                raise
            errors.append((request, error))
    if len(errors) == len(requests) and isinstance(errors[0][1], InputError):
        raise errors[0][1]
    for request, problem in errors if warn else ():
        log.warning("%s will fail: %s", request.out_dir.name, problem)


def _is_absent(request: Request, error: InputError) -> bool:
    """Return whether the error is that a corpus, or a path that a key gives, is not there."""
    keys = {f"corpus.{key}": value for key, value in request.config.get("corpus", {}).items()}
    paths = [str(v) for k, v in {**keys, **request.config}.items() if v and PATH_KEY.fullmatch(k)]
    absent = [Path(path).name for path in paths if not path_exists(path)]
    return any(text in str(error) for text in ["asrcov fetch", *absent])


def _outlasting_lost_jobs(launcher: DictConfig) -> AbstractContextManager[None]:
    if "submitit_folder" not in launcher:
        return nullcontext()
    from asrcov.cli.slurm import outlasting_lost_jobs

    return outlasting_lost_jobs()


def _mark_lost(task: SweepTask, cause: str) -> None:
    problem = f"{cause} Check hydra.launcher's limits on time and memory."
    if not (ended := task.ended()):
        raise InputError(f"{problem} Run the same command to resume.") from None
    for number, job in enumerate([] if task.sampled else task.jobs):
        if number not in ended:
            task.fail(number, job.request, InputError(problem))


def _start_hydra(task: Callable[[DictConfig], Any], config_name: str, words: list[str]) -> None:
    application = hydra.main("pkg://asrcov.conf", config_name, version_base="1.3")(task)
    try:
        with _given_to_hydra(words):
            application()
    except (HydraException, OmegaConfBaseException) as error:
        problem = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"{problem}. `asrcov run --cfg all` prints the keys.") from None


@contextmanager
def _given_to_hydra(words: list[str]) -> Iterator[None]:
    """Lend Hydra the command line and the log, and have it raise its errors, not print them."""
    ours, root = logging.getLogger("asrcov"), logging.root
    saved = sys.argv, ours.handlers, ours.level, root.handlers.copy(), root.level
    was_set = "HYDRA_FULL_ERROR" in os.environ
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = ["asrcov run", *words], "1"
    ours.handlers, ours.propagate = [], True
    ours.setLevel(logging.NOTSET)
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(saved[3]):
            handler.close()
        sys.argv, ours.handlers, ours.level, root.handlers, level = saved
        ours.propagate = False
        root.setLevel(level)
        logging.getLogger(_BARS).setLevel(logging.NOTSET)
        if not was_set:
            del os.environ["HYDRA_FULL_ERROR"]


def _flags_that_print(arguments: argparse.Namespace) -> list[str]:
    """Return those of Hydra's flags with which it runs no job."""
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise InputError("--resolve and --package change what --cfg prints. Add --cfg job.")
    valued = {"--cfg": arguments.cfg, "--package": arguments.package, "--info": arguments.info}
    bare = {"--resolve": arguments.resolve, "--hydra-help": arguments.hydra_help}
    return [f"{f}={value}" for f, value in valued.items() if value] + [f for f in bare if bare[f]]


def _quieting(config: DictConfig) -> list[str]:
    """Return the overrides that -q stands for. The job's log file still gets everything."""
    consoles = [f"hydra.{kind}_logging.handlers.console" for kind in ("job", "hydra")]
    levels = [f"++{key}.level=WARNING" for key in consoles if OmegaConf.select(config, key)]
    return [*levels, f"++hydra.job_logging.loggers={{{_BARS}:{{level:WARNING}}}}"]


def _saved_overrides(folders: Sequence[Path]) -> tuple[str, ...] | None:
    """Return a job's overrides, if it is being run again from its .hydra folder.

    It then gets a new folder unless one is given, as its `out_dir` may be a whole sweep's.
    """
    for folder in folders[:1]:
        if (folder / "hydra.yaml").is_file() and (folder / "overrides.yaml").is_file():
            overrides = yaml.safe_load((folder / "overrides.yaml").read_text("utf-8"))
            return settings_among(overrides)
    return None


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


def _report(jobs: list[Path], folder: Path) -> None:
    print(write_report(jobs, folder), end="")
    log.info("Results, models and report.html are in %s", folder)
