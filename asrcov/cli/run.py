"""`asrcov run`: one job, a sweep or an experiment."""

import argparse
import logging
import re
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from asrcov.base.errors import InputError
from asrcov.base.folders import cache_folder
from asrcov.cli.configuration import Configuration, configure, expand, hydra_started, key_of
from asrcov.corpus import Source
from asrcov.parallel import Executor
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.job import Fold, Job, write_failure
from asrcov.report import Experiment, load_results, render, write_report

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """One job, checked and ready."""

    configuration: Configuration
    folds: list[Fold]
    out_dir: Path
    about: dict[str, Any]

    def run(self, cache: Cache) -> None:
        self.out_dir.mkdir(parents=True, exist_ok=True)
        Job(self.folds, self.configuration.settings, cache).write(self.out_dir, self.about)

    def attempt(self, cache: Cache) -> int:
        """Run as part of a sweep, which a failure must not stop. Return an exit status."""
        try:
            self.run(cache)
        except Exception as error:
            mistake = isinstance(error, InputError)
            message = str(error) if mistake else f"{type(error).__name__}: {error}"
            log.error("%s failed: %s", self.out_dir.name, message, exc_info=not mistake)
            write_failure(self.out_dir, self.about, message)
            return 2 if mistake else 1
        return 0


def main(arguments: argparse.Namespace) -> int:
    sys.path.append(str(Path.cwd()))  # For a `_target_` in the user's own file.
    overrides = [o for o in arguments.overrides if not key_of(o).startswith("hydra")]
    launching = [o for o in arguments.overrides if o not in overrides]
    given = {key_of(override): override.partition("=")[2] for override in overrides}
    overrides = [o for o in overrides if key_of(o) not in ("out_dir", "experiment")]
    default = f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S}"
    out_dir = Path(given.get("out_dir", "").strip("'\"") or default).expanduser().absolute()
    experiment = Experiment.load(given["experiment"]) if "experiment" in given else None
    with hydra_started(arguments.config_dir):
        jobs = _jobs(overrides, experiment)
        sweeping = arguments.multirun or experiment is not None
        if len(jobs) > 1 and not sweeping:
            raise InputError("Several values make a sweep. Add -m, as in `asrcov run -m ...`.")
        configurations = {name: configure(job) for name, (_, job) in jobs.items()}
        if arguments.show:
            print(yaml.safe_dump_all([c.resolved for c in configurations.values()]), end="")
            return 0
        folds: dict[Source, list[Fold]] = {}
        requests = []
        for name, configuration in configurations.items():
            if configuration.source not in folds:
                folds[configuration.source] = Fold.all_of(configuration.source)
            system, job = jobs[name]
            about = {
                "experiment": experiment and experiment.name,
                "system": system,
                "overrides": job,
            }
            about["config"] = configuration.resolved
            folder = out_dir / name if sweeping else out_dir
            requests.append(Request(configuration, folds[configuration.source], folder, about))
        _make(out_dir)
        if launching:
            from asrcov.cli.launchers import launch

            status = launch([request for request in requests], launching, out_dir)
        else:
            status = _run_here(requests, sweeping)
    results = load_results(request.out_dir for request in requests)
    write_report(results, out_dir)
    print(render(results), end="")
    log.info("Results, models and report.html are in %s", out_dir)
    return status


def _jobs(
    overrides: list[str], experiment: Experiment | None
) -> dict[str, tuple[str | None, list[str]]]:
    """Return each job's system and overrides, by the name of its folder."""
    points = expand(overrides)
    jobs = {}
    for point in points:
        varying = ",".join(o for o in point if any(o not in other for other in points))
        name = re.sub(r"[^\w=,.+-]+", "_", varying)[-150:]
        if experiment is None:
            name = name or "job"
            jobs[name if name not in jobs else f"{name}-{len(jobs)}"] = (None, point)
            continue
        corpora = [o.partition("=")[2] for o in point if key_of(o) == "corpus"]
        corpus = corpora[-1] if corpora else experiment.corpus
        for system, own in experiment.jobs(corpus).items():
            latest = {key_of(o): o for o in (f"corpus={corpus}", *own, *point)}
            jobs[str(Path(name, system))] = (system, list(latest.values()))
    return jobs


def _make(out_dir: Path) -> None:
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(out_dir, None, f"{error.strerror}. Give another out_dir.") from None


def _run_here(requests: list[Request], sweeping: bool) -> int:
    caches: dict[str, Cache] = {}
    statuses = [0]
    with ExitStack() as stack:
        for number, request in enumerate(requests, 1):
            if (kind := str(request.configuration.resolved["executor"])) not in caches:
                executor: Executor = stack.enter_context(request.configuration.executor)
                caches[kind] = Cache(cache_folder(), executor)
            if sweeping:
                log.info("Job %d of %d: %s", number, len(requests), request.out_dir.name)
                statuses.append(request.attempt(caches[kind]))
            else:
                request.run(caches[kind])
    return max(statuses)
