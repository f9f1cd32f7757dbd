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
from asrcov.results.formats import markdown
from scripts.bench_kaldi.kaldi import RECIPES, Kaldi
from scripts.bench_kaldi.kaldi_folder import Installation
from scripts.bench_kaldi.ours import Ours
from scripts.bench_kaldi.processes import Failed, keep_to_two_cores
from scripts.bench_kaldi.results import RETRAINED, Result, Results
from scripts.bench_kaldi.task import Task
from scripts.publish_kaldi import KALDI, OURS, rows_of, table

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
        tasks = [Task.prepare(name, work, options.quick) for name in options.corpora]
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    succeeded = [_compare(task, kaldi, options) for task in tasks]
    rows = rows_of([task.folder / "results.json" for task in tasks])
    print(markdown([table(rows)]), end="")
    return 0 if all(succeeded) else 1


def _compare(task: Task, kaldi: Installation | None, options: argparse.Namespace) -> bool:
    """Run a task's systems. One toolkit's failure does not stop the other."""
    criteria = _CRITERIA if task.corpus.name in options.discriminative else ()
    runs: Runs = {system: {} for system in ("sat", *criteria, "best")}
    if "asrcov" in options.toolkits:
        _compile(task, criteria)
        for system, run in _runs(Ours(task), criteria).items():
            runs[system][OURS] = run
    if kaldi:
        for system, run in _runs(Kaldi(kaldi, task), criteria).items():
            runs[system][KALDI] = run
    if "asrcov" in options.toolkits and task.corpus.held_out_dev:
        runs["sat"][RETRAINED] = partial(Ours(task).sat, retrain=True)
    results, failed = Results(task), set()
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
    log.info("Wrote %s", results.path)
    return not failed


def _runs(side: Ours | Kaldi, criteria: Sequence[str]) -> dict[str, Callable[[], Result]]:
    trained = {name: partial(side.discriminative, name, _ITERATIONS) for name in criteria}
    best = side.best if isinstance(side, Ours) else partial(side.best, criteria, _ITERATIONS)
    return {"sat": side.sat, **trained, "best": best}


def _compile(task: Task, criteria: Sequence[str]) -> None:
    """Run our side on the subset, off the clock, so that its loops are compiled."""
    log.info("%s: compiling asrcov's loops", task.folder.name)
    ours = Ours(Task.prepare(task.corpus.name, task.folder / "warm-up", quick=True))
    try:
        for run in _runs(ours, criteria).values():
            run()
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
    add("--quick", action="store_true", help="try it out on a few minutes of each corpus")
    return parser


if __name__ == "__main__":
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    keep_to_two_cores()
    sys.exit(main())
