"""Run every bundled experiment, publish it, and update the manual.

Each runs at full size and on the corpora that it is published for. Finished stages are in the
cache, so the same command resumes.
"""

import argparse
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from asrcov.base.errors import InputError, listing
from asrcov.experiment import experiment_names, load_experiment
from asrcov.experiment.grid import AVERAGE, cell_name
from asrcov.experiment.results import read_results, result_files
from asrcov.experiment.sweep import sweeps
from scripts import update_docs
from scripts.publish import head, publish

TREES = "trees"

# Rough CPU seconds of a recipe, of one more system, and of a discriminative stage. They follow the
# stage times of published jobs. Those of libri_medium are scaled from libri_small's.
_SECONDS = {
    "libri_medium": (900, 350, 1800),
    "libri_small": (250, 130, 400),
    "other": (60, 30, 40),
}
_OF_THE_RECIPE = re.compile(r"(augment|corpus|frontend|recipe|leaves|merge_from|vtln)\b")
_TREE_LINE = r"leaves: \d+(?=  # scripts/reproduce.py sets this from trees on ({})\.)"

Run = tuple[str, str]
"""An experiment and a corpus."""


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="experiments, or overrides such as workers=8")
    parser.add_argument("--dry-run", action="store_true", help="only state the runs and their cost")
    parser.add_argument("--corpus", help="run on this corpus alone")
    parser.add_argument("--seeds", type=int, default=3, help="how many; by default, 3")
    parser.add_argument("--commit", help="of this code; by default, HEAD")
    parser.add_argument("--root", type=Path, default=update_docs.ROOT, help="the checkout")
    options = parser.parse_intermixed_args(arguments)
    if options.seeds < 1:
        parser.error("--seeds must be 1 or more")
    overrides = [word for word in options.words if "=" in word]
    names = [word for word in options.words if word not in overrides]
    try:
        runs = planned(names, options.corpus, options.root)
        _state_cost(runs, options.seeds)
        if options.dry_run:
            return 0
        commit = options.commit or head(options.root)
        failed = _run_all(runs, options.seeds, overrides, options.root, commit)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    if failed:
        print(f"Not finished: {listing(failed, 100)}. Run this again to resume.", file=sys.stderr)
    return update_docs.main(["--root", str(options.root)]) or int(bool(failed))


def planned(names: Sequence[str], corpus: str | None, root: Path) -> list[Run]:
    """Return the runs. Those that choose a tree come first, and then each default corpus."""
    bundled, published = experiment_names(), update_docs.read_published(root)
    if unknown := [name for name in names if name not in bundled]:
        raise InputError(f"There is no {listing(unknown)}. Choose from {listing(bundled, 100)}.")
    defaults = {name: corpus or update_docs.full_corpus(name) for name in names or bundled}
    runs = list(defaults.items())
    if not corpus:
        runs += [(name, sweep.corpus) for name in defaults for sweep in published.get(name, ())]
        files = "".join(path.read_text("utf-8") for path in sorted(root.glob("experiments/*.yaml")))
        runs += [
            (TREES, c) for c in re.findall(_TREE_LINE.format(r"\w+"), files) if TREES in defaults
        ]
    return sorted(dict.fromkeys(runs), key=lambda run: run[0] != TREES)


def _state_cost(runs: Sequence[Run], seeds: int) -> None:
    """Print each run's estimate. What several share is counted once, as the cache computes it."""
    done: set[tuple[str, ...]] = set()
    total = 0.0
    for name, corpus in runs:
        jobs, seconds = load_experiment(name).jobs(corpus), 0.0
        recipe, system, discriminative = _SECONDS.get(corpus, _SECONDS["other"])
        for overrides in jobs.values():
            settings = dict(override.split("=", 1) for override in overrides)
            share = float(settings.get("corpus.train_fraction", 1))
            base = [corpus, *filter(_OF_THE_RECIPE.match, overrides)]
            base.append("" if "merge_from" in settings else settings.get("gaussians", "null"))
            stages = {("recipe", *base): share * recipe, (corpus, *overrides): system}
            if settings.get("mapping") == "fmpe":
                stages["fmpe", *base] = share * discriminative
            if settings.get("criterion", "ml") != "ml":
                stages["criterion", corpus, *overrides] = share * discriminative
            seconds += seeds * sum(cost for stage, cost in stages.items() if stage not in done)
            done |= stages.keys()
        total += seconds
        print(f"{name:20} {corpus:18} {seeds * len(jobs):5} jobs {seconds / 3600:6.1f} CPU hours")
    print(f"In all, about {total / 3600:.0f} CPU hours from an empty cache, by a rough estimate.")


def _run_all(
    runs: Sequence[Run], seeds: int, overrides: Sequence[str], root: Path, commit: str
) -> list[str]:
    """Publish each run that finishes whole, and return the others."""
    failed = []
    for name, corpus in runs:
        folder = Path("outputs", f"{seeds}-seeds", name, corpus)
        words = [f"+experiment={name}", f"corpus={corpus}", f"out_dir={folder.as_posix()}"]
        words += [f"seed={','.join(map(str, range(seeds)))}", *overrides]
        if run_sweep(words, root) or not result_files(root / folder):
            failed.append(f"{name} on {corpus}")
            if name == TREES:  # The tables would be made on a tree that dev did not choose.
                break
            continue
        publish([root / folder], root, commit)
        if name == TREES:
            _set_tree(root / folder, corpus, root)
    return failed


def run_sweep(words: Sequence[str], root: Path) -> int:
    print("asrcov run -m", *words, flush=True)
    return subprocess.run(
        [sys.executable, "-m", "asrcov", "run", "-m", *words], cwd=root
    ).returncode


def _set_tree(folder: Path, corpus: str, root: Path) -> None:
    """Write the tree with the best average on dev into the experiments' files."""
    sweep, *_ = sweeps(read_results([folder]))
    rates = {}
    for row in load_experiment(TREES).rows:
        if (cell := cell_name(row.name, AVERAGE)) in sweep.cells:
            leaves = sweep.by_system[next(iter(sweep.cells[cell]))].setting("leaves")
            rates[leaves] = sweep.estimate(cell, "dev").wer
    best = min(rates, key=rates.__getitem__)
    print(f"On {corpus}'s dev set, the best tree has {best} leaves.")
    for path in root.glob("experiments/*.yaml"):
        text = path.read_text("utf-8")
        if (new := re.sub(_TREE_LINE.format(re.escape(corpus)), f"leaves: {best}", text)) != text:
            path.write_bytes(new.encode())


if __name__ == "__main__":
    sys.exit(main())
