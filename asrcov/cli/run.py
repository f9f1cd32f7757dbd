"""`asrcov run`: one job, a sweep or an experiment."""

import argparse
import logging
import re
from collections.abc import Iterator
from datetime import datetime
from os.path import expanduser
from pathlib import Path

import yaml

from asrcov.base.errors import InputError
from asrcov.cli.configuration import hydra_started
from asrcov.cli.launchers import launch, launcher_settings
from asrcov.cli.overrides import expand, key_of, unquoted, value_of
from asrcov.cli.runner import Request, Runner
from asrcov.experiment import Experiment, load_experiment
from asrcov.report import write_report

log = logging.getLogger(__name__)

_LONGEST_NAME_BYTES = 200


def main(arguments: argparse.Namespace) -> int:
    """Check every job, then read every input, and only then train."""
    launching = [o for o in arguments.overrides if re.match(r"\+*hydra[./]", o)]
    own = [o for o in arguments.overrides if "=" in o and key_of(o) in ("out_dir", "experiment")]
    overrides = [o for o in arguments.overrides if o not in launching + own]
    given = {key_of(override): unquoted(value_of(override)) for override in own}
    folder = given.get("out_dir") or f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S}"
    out_dir = Path(expanduser(folder)).absolute()  # noqa: PTH111 (never raises)
    experiment = load_experiment(given["experiment"]) if "experiment" in given else None
    sweeping = arguments.multirun or experiment is not None
    with hydra_started(arguments.config_dir), Runner() as runner:
        points = expand(overrides)
        if sweeping:
            requests = list(_sweep(points, experiment, out_dir))
        elif len(points) == 1:
            requests = [Request(tuple(points[0]), out_dir)]
        else:
            raise InputError("Commas make a sweep. Add -m for one, or write a list as [0.9,1.1].")
        resolved = [runner.configuration(request).resolved for request in requests]
        launcher = launcher_settings(launching, out_dir) if launching else None
        if arguments.show:
            print(yaml.safe_dump_all(resolved), end="")
            return 0
        for request in requests:
            runner.folds(request)
        _make(out_dir)
        status = launch(launcher, requests) if launcher else _run_here(runner, requests, sweeping)
    print(write_report([request.out_dir for request in requests], out_dir), end="")
    log.info("Results, models and report.html are in %s", out_dir)
    return status


def _sweep(
    points: list[list[str]], experiment: Experiment | None, out_dir: Path
) -> Iterator[Request]:
    """Yield the jobs, each in a folder named by what sets it apart."""
    taken: set[str] = set()
    for number, point in enumerate(points, 1):
        varying = ",".join(o for o in point if any(o not in other for other in points))
        name = re.sub(r"[^\w=,.+-]+", "_", varying)
        name = name.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
        name = f"{name}_{number}" if name in taken else name
        taken.add(name)
        if experiment is None:
            yield Request(tuple(point), out_dir / (name or "job"))
            continue
        corpus = {key_of(o): value_of(o) for o in point}.get("corpus", experiment.corpus)
        for system, own in experiment.jobs(corpus).items():
            latest = {key_of(o): o for o in (f"corpus={corpus}", *own, *point)}
            yield Request(tuple(latest.values()), out_dir / name / system, experiment.name, system)


def _make(out_dir: Path) -> None:
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(out_dir, None, f"{error.strerror}. Give another out_dir.") from None


def _run_here(runner: Runner, requests: list[Request], sweeping: bool) -> int:
    if not sweeping:
        runner.run(requests[0])
        return 0
    for request in requests:
        runner.job(request).read_inputs()
    status = 0
    for number, request in enumerate(requests, 1):
        log.info("Job %d of %d: %s", number, len(requests), request.out_dir.name)
        status = max(status, runner.attempt(request))
    return status
