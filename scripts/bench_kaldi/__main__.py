"""Time asrcov and Kaldi in turns, and print time, memory and WER as a Markdown table."""

import argparse
import logging
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from asrcov import InputError
from scripts.bench_kaldi.kaldi import RECIPES, Kaldi
from scripts.bench_kaldi.kaldi_folder import Installation
from scripts.bench_kaldi.ours import Ours
from scripts.bench_kaldi.processes import Failed, keep_to_two_cores
from scripts.bench_kaldi.results import (
    HEADER,
    KALDI,
    KALDI_WITHOUT_VTLN,
    OURS,
    RETRAINED,
    Result,
    Results,
    pooled_rows,
)
from scripts.bench_kaldi.task import Task

log = logging.getLogger("scripts.bench_kaldi")

_CRITERIA = ("bmmi", "mpe")
_ITERATIONS = 4

Runs = dict[str, dict[str, Callable[[], Result]]]
"""By system and toolkit, in the order to run them."""


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        kaldi = None
        if "kaldi" in options.toolkits:
            kaldi = Installation.find(options.kaldi, options.kaldi_bin)
        work = _work_folder(options.work)
        log.info("Working in %s", work)
        if options.folds:
            tasks = Task.an4_folds(options.folds, work)
        else:
            tasks = [Task.prepare(name, work, options.quick) for name in options.corpora]
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    print(HEADER, flush=True)
    succeeded = [_compare(task, kaldi, options) for task in tasks]
    if options.folds:
        print(*pooled_rows([Results(task, _peer(options)) for task in tasks]), sep="\n")
    return 0 if all(succeeded) else 1


def _compare(task: Task, kaldi: Installation | None, options: argparse.Namespace) -> bool:
    """Print each system's rows once it is done. One toolkit's failure does not stop the other."""
    peer = _peer(options)
    systems = ["sat"]
    if task.corpus.name in options.discriminative:
        systems += _CRITERIA
    runs: Runs = {system: {} for system in systems}
    if "asrcov" in options.toolkits:
        _compile(task, systems)
        for system in systems:
            runs[system][OURS] = _run_of(Ours(task), system)
    if kaldi:
        side = Kaldi(kaldi, task, options.vtln)
        for system in systems:
            runs[system][peer] = _run_of(side, system)
    if "asrcov" in options.toolkits and task.corpus.held_out_dev:
        runs["sat"][RETRAINED] = partial(Ours(task).sat, retrain=True)
    results, failed = Results(task, peer), set()
    for system, toolkits in runs.items():
        for toolkit, run in toolkits.items():
            results.discard(system, toolkit)
            if ("sat", toolkit) in failed:
                continue
            log.info("%s, %s: %s", task.folder.name, system, toolkit)
            try:
                results.add(system, toolkit, result := run())
                log.info("%s took %.1f s", toolkit, result.seconds)
            except Failed as error:
                log.error("%s failed. %s", toolkit, error)
                failed.add((system, toolkit))
        for row in results.rows(system):
            print(row, flush=True)
    log.info("Wrote %s", results.path)
    return not failed


def _peer(options: argparse.Namespace) -> str:
    return KALDI if options.vtln else KALDI_WITHOUT_VTLN


def _run_of(side: Ours | Kaldi, system: str) -> Callable[[], Result]:
    return side.sat if system == "sat" else partial(side.discriminative, system, _ITERATIONS)


def _compile(task: Task, systems: list[str]) -> None:
    """Run our side on the subset, off the clock, so that its loops are compiled."""
    log.info("%s: compiling asrcov's loops", task.folder.name)
    ours = Ours(Task.prepare(task.corpus.name, task.folder / "warm-up", quick=True))
    try:
        for system in systems:
            _run_of(ours, system)()
    except Failed as error:
        log.warning("The warm-up failed, so our times may include compiling. %s", error)


def _work_folder(named: Path | None) -> Path:
    work = named.expanduser().resolve() if named else Path(tempfile.mkdtemp(prefix="bench-kaldi-"))
    if not re.fullmatch(r"[\w/.-]+", str(work), re.ASCII) or "JOB" in str(work):
        problem = "Kaldi's scripts cannot work here. Use letters, digits and ._- only, without JOB."
        raise InputError.at(work, None, problem)
    try:
        work.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(work, None, f"{error.strerror}. Name another folder.") from error
    return work


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m scripts.bench_kaldi", description=__doc__)
    add, corpora, toolkits = parser.add_argument, list(RECIPES), ["asrcov", "kaldi"]
    add("--kaldi", type=Path, help="a checkout of Kaldi, for its steps/ and utils/")
    add("--kaldi-bin", type=Path, help="the folder of Kaldi's programs, if they are not on PATH")
    add("--work", type=Path, help="a folder to work and resume in; by default a new one")
    add("--corpora", nargs="+", choices=corpora, default=corpora, help="by default both")
    add(
        "--discriminative",
        nargs="*",
        choices=corpora,
        default=corpora,
        help="the corpora that go on from SAT to boosted MMI and MPE; by default both",
    )
    add("--toolkits", nargs="+", choices=toolkits, default=toolkits, help="the sides to run")
    add("--no-vtln", dest="vtln", action="store_false", help="run Kaldi without VTLN")
    size = parser.add_mutually_exclusive_group().add_argument
    size("--folds", type=int, help="run only AN4, by cross-validation over its training speakers")
    size("--quick", action="store_true", help="try it out on a few minutes of each corpus")
    return parser


if __name__ == "__main__":
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    keep_to_two_cores()
    sys.exit(main())
