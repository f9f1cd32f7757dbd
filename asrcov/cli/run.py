"""`asrcov run`: train, decode and score, for one system or a sweep."""

import argparse
import logging

import yaml

from asrcov.base import InputError
from asrcov.results.page import write_report
from asrcov.sweep.application import run_jobs, start_hydra
from asrcov.sweep.jobs import Sweep

log = logging.getLogger(__name__)


def main(arguments: argparse.Namespace) -> int:
    folders = [folder for folder in (arguments.config_path, arguments.config_dir) if folder]
    options = {key: getattr(arguments, key) for key in ("multirun", "quiet", "baseline")}
    flags = _flags_that_print(arguments)
    sweep = Sweep(arguments.config_name, arguments.overrides, folders, **options)
    jobs = [] if flags and sweep.is_plain else sweep.jobs()
    resolved = [job.request.configuration().resolved for job in jobs]  # This checks every job.
    if arguments.show:
        print(yaml.safe_dump_all(resolved), end="")
        return 0
    if flags:
        typed = [*sweep.overrides, *(sweep.resolved_folders() if arguments.cfg == "hydra" else ())]
        shown = [job.overrides for job in jobs] if sweep.swept or sweep.has_grid else [typed]
        for number, overrides in enumerate(shown if arguments.cfg else shown[:1]):
            print("---\n" * bool(number), end="")
            start_hydra(lambda config: None, sweep, [*overrides, *flags])
        return 0
    places, status = run_jobs(sweep, jobs)
    print(write_report(places, sweep.folder()), end="")
    log.info("Results, models and report.html are in %s", sweep.folder())
    return status


def _flags_that_print(arguments: argparse.Namespace) -> list[str]:
    """Return those of Hydra's flags with which it runs no job."""
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise InputError("--resolve and --package change what --cfg prints. Add --cfg job.")
    valued = {"--cfg": arguments.cfg, "--package": arguments.package, "--info": arguments.info}
    bare = {"--resolve": arguments.resolve, "--hydra-help": arguments.hydra_help}
    return [f"{f}={value}" for f, value in valued.items() if value] + [f for f in bare if bare[f]]
