"""Compute the published tables, and add each job to results/ when it ends.

Jobs that are there already are skipped, so the same command goes on after any interruption, even on
another machine.
"""

import argparse
import logging
import sys
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from asrcov.base import InputError, listing
from asrcov.pipeline.job import Request, Runner
from asrcov.pipeline.keys import NUMERICS, processor
from asrcov.results.load import NO_EFFECT_ON_RESULTS, Result, read_results
from asrcov.sweep.grid import matches
from asrcov.sweep.grid_file import load_experiment
from asrcov.sweep.jobs import BARS, Sweep
from asrcov.sweep.worker import JobError, Worker
from scripts import update_docs
from scripts.publish import publish
from scripts.tables import QUEUE, SEEDS


@dataclass(frozen=True)
class Batch:
    """One seed's systems of one table, which all come from one kind of processor."""

    experiment: str
    corpus: str
    seed: int
    systems: tuple[str, ...]
    """Those that are left to run."""
    begun_on: str = ""
    """Another kind of processor that has run some of them."""

    def __str__(self) -> str:
        return f"{self.experiment} on {self.corpus}, seed {self.seed}"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only these experiments; or workers=8")
    parser.add_argument("--dry-run", action="store_true", help="only state what is left")
    parser.add_argument("--check", action="store_true", help="the same, and fail if anything is")
    parser.add_argument("--corpus", help="only the tables on this corpus")
    parser.add_argument("--seeds", type=int, default=SEEDS, help="only the first so many")
    parser.add_argument("--root", type=Path, default=update_docs.ROOT, help="the checkout")
    options = parser.parse_intermixed_args(arguments)
    overrides = [word for word in options.words if "=" in word]
    names = [word for word in options.words if word not in overrides]
    try:
        _check(names, overrides, options.corpus)
        published = published_jobs(options.root)
        batches = [
            batch
            for batch in what_is_left(published, processor())
            if batch.experiment in (names or [batch.experiment]) and batch.seed < options.seeds
            if options.corpus in (None, batch.corpus)
        ]
        _state_cost(batches, published)
        if options.check and batches:
            print("The tables are not complete. Run python -m scripts.reproduce.", file=sys.stderr)
            return 1
        if options.dry_run or options.check:
            return 0
        with closing(Worker()) as worker:
            failed = [name for b in batches for name in _run(b, overrides, options.root, worker)]
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    if failed:
        print(f"Not finished: {listing(failed)}. Run this again to resume.", file=sys.stderr)
    return update_docs.main(["--root", str(options.root)]) or int(bool(failed))


def what_is_left(published: Sequence[Result], here: str) -> list[Batch]:
    """Return the queue, each row of it seed by seed, since a row's tables share their systems.

    A batch that another kind of processor began must start again, so it waits until the end.
    """
    batches = []
    for row in QUEUE:
        for seed in range(SEEDS):
            for name, corpus in row:
                jobs, place = (experiment := load_experiment(name)).jobs(corpus), (name, corpus)
                deciding = experiment.setup(corpus).deciding
                wanted = [system for system in jobs if not seed or matches(system, deciding)]
                done = {
                    job.system: job.processor
                    for job in published
                    if (job.experiment, job.setting("corpus")) == place
                    if job.setting("seed") == str(seed) and _is_as_asked(job, jobs.get(job.system))
                }
                if left := [system for system in wanted if system not in done]:
                    other = "".join(set(done.values()) - {here})
                    batches.append(Batch(*place, seed, tuple(wanted if other else left), other))
    return sorted(batches, key=lambda batch: bool(batch.begun_on))


def published_jobs(root: Path) -> list[Result]:
    jobs = read_results(sorted(root.glob("results/*.json")))
    return [job for job in jobs if job.numerics == str(NUMERICS)]


def _is_as_asked(job: Result, asked: list[str] | None) -> bool:
    """Whether a job has the settings that its experiment's file gives now."""
    others = ("corpus", "seed", *NO_EFFECT_ON_RESULTS)
    others += tuple(key for key in job.overrides if key.startswith("executor."))
    given = {f"{key}={value}" for key, value in job.overrides.items() if key not in others}
    return asked is not None and given == {override.lstrip("+") for override in asked}


def _check(names: Sequence[str], overrides: Sequence[str], corpus: str | None) -> None:
    experiments, corpora = map(dict.fromkeys, zip(*(t for row in QUEUE for t in row), strict=True))
    for given, known in ((names, experiments), ([corpus] if corpus else [], corpora)):
        if unknown := [name for name in given if name not in known]:
            raise InputError(f"{listing(unknown)} has no table. Use {listing(known, 100)}.")
    for override in overrides:
        if override.partition("=")[0].partition(".")[0] not in NO_EFFECT_ON_RESULTS:
            raise InputError(f"{override} would change the tables. Use it with asrcov run.")


def _state_cost(batches: Sequence[Batch], published: Sequence[Result]) -> None:
    total, unmeasured = 0.0, 0
    for batch in batches:
        seconds = _seconds(batch, published)
        cost = "not measured yet" if seconds is None else f"{seconds / 3600:4.1f} CPU hours"
        again = f", again, since it was begun on {batch.begun_on}" * bool(batch.begun_on)
        print(f"{batch!s:52}{len(batch.systems):3} jobs, {cost}{again}")
        total, unmeasured = total + (seconds or 0), unmeasured + (seconds is None)
    jobs = sum(len(batch.systems) for batch in batches)
    rest = ", without the corpora on which no job has run" * bool(unmeasured)
    print(f"{jobs} jobs are left, of about {total / 3600:.0f} CPU hours{rest}.")


def _seconds(batch: Batch, published: Sequence[Result]) -> float | None:
    """Return what a batch's systems took with another seed, or else what their corpus's jobs take.

    A job's time leaves out the stages that an earlier one shares with it. So a batch whose first
    system has not been timed is given the longest time, as that of training what is shared.
    """
    timed = [job for job in published if job.setting("corpus") == batch.corpus]
    if not (times := [job.figures["cpu_seconds"] for job in timed]):
        return None
    own = {j.system: j.figures["cpu_seconds"] for j in timed if j.experiment == batch.experiment}
    first, *rest = batch.systems
    return own.get(first, max(times)) + sum(own.get(system, median(times)) for system in rest)


def _run(batch: Batch, overrides: Sequence[str], root: Path, worker: Worker) -> list[str]:
    """Run and publish a batch's jobs, and return those that failed."""
    folder = root / "outputs" / batch.experiment / batch.corpus / f"seed={batch.seed}"
    words = [f"+experiment={batch.experiment}", f"corpus={batch.corpus}", f"seed={batch.seed}"]
    words += ["save_model=false", f"out_dir='{folder}'", *overrides]
    requests = [job.request for job in Sweep("asrcov", words, multirun=True).jobs()]
    try:
        worker.call(Runner.list_corpus, requests[0])
    except InputError as error:  # The other corpora may be there.
        print(f"{batch}: {error}", file=sys.stderr)
        return [str(batch)]
    failed = []
    for request in (request for request in requests if request.system in batch.systems):
        try:
            seconds = worker.call(_timed, request)
        except (InputError, JobError) as error:
            print(f"{batch}, {request.system}: {error}", file=sys.stderr)
            failed.append(f"{request.system} of {batch}")
        else:
            publish(request.out_dir, root, seconds)
            print(f"{batch}, {request.system}: published after {seconds:.0f} CPU s", flush=True)
    return failed


def _timed(runner: Runner, request: Request) -> float:
    start = time.process_time()
    runner.run(request)
    return time.process_time() - start


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S", level=logging.INFO)
    logging.getLogger(BARS).setLevel(logging.WARNING)
    sys.exit(main())
