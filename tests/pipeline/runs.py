"""Toy runs, and what is compared between them."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import soundfile

from asrcov.corpus.datasets.demo import Demo

QUICK = (
    *("recipe=mono", "recipe.iterations=4", "recipe.alignments=2"),
    *("gaussians=80", "vtln=false", "workers=1"),
)
TINY = ("corpus=demo", "corpus.fraction=0.2", *QUICK)
TOY = ("corpus=demo", "corpus.fraction=0.1", "recipe.iterations=4", "workers=1")
"""For an experiment, which has its own recipe."""

ROOT = Path(__file__).parents[2]


def products(out_dir):
    """Return the bytes of the model and of the hypotheses."""
    names = ("model.asrcov", "dev.hyp.txt", "test.hyp.txt")
    return {name: (out_dir / name).read_bytes() for name in names}


def stages(cache, name):
    """Return the folders of the stages of this name that were begun."""
    return sorted(path for path in cache.glob(f"{name}-*") if path.is_dir())


def start(*arguments, **options):
    """Start `asrcov run` as a process."""
    command = [sys.executable, "-m", "asrcov", "run", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, cwd=ROOT, **pipes, **options)


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)


def write_corpus(folder):
    """Write a little of the demo as FLAC files with manifests, and return the overrides."""
    (corpus,) = Demo(fraction=0.1).folds()
    folder.mkdir(parents=True)
    sets = {"train": corpus.train, "dev": corpus.dev[:6], "test": corpus.test[:6]}
    for name, utterances in sets.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            rows = csv.writer(file)
            rows.writerow(["path", "speaker", "text"])
            for number, utterance in enumerate(utterances):
                soundfile.write(folder / f"{name}{number}.flac", utterance.audio.read(8000), 8000)
                rows.writerow(
                    [f"{name}{number}.flac", utterance.speaker, " ".join(utterance.words)]
                )
    return ["corpus=custom", *(f"corpus.{name}={folder / name}.csv" for name in sets)]
