"""Builders of synthetic result files."""

import json

import pytest

from asrcov.pipeline.keys import NUMERICS
from asrcov.sweep.grid_file import load_experiment

WORDS = 1000
"""Of each speaker."""


def scores(errors):
    return {
        "wer": 100 * sum(errors) / (WORDS * len(errors)),
        "errors": sum(errors),
        "words": WORDS * len(errors),
        "log_likelihood": -50.25,
        "groups": {
            "unit": "speaker",
            "names": [f"s{index}" for index in range(len(errors))],
            "words": [WORDS] * len(errors),
            "errors": list(errors),
        },
    }


def around(wer, jitter=0):
    """Return the errors of eight speakers whose WER is exactly this."""
    spread = [-20, 20, -10, 10, -5, 5, 0, 0]
    return [round(10 * wer) + s + jitter * (-1) ** (i // 2) for i, s in enumerate(spread)]


@pytest.fixture
def write_job(tmp_path):
    """Return a writer of one result.json. `dev` and `test` are a WER, errors by speaker or None."""

    def write(name, overrides=(), dev=10.0, test=10.0, **fields):
        config = {"corpus": {"name": "demo"}, "backend": {"name": "diag"}, "seed": 0}
        for key, _, value in (override.partition("=") for override in overrides):
            if key in ("corpus", "backend", "criterion"):
                config[key] = {"name": value}
            if key == "seed":
                config[key] = int(value)
        sets = {"dev": dev, "test": test}
        record = {
            "format_version": 1,
            "config": config,
            "overrides": list(overrides),
            "experiment": None,
            "system": None,
            "gaussians": 1400,
            "parameters": 113400,
            "multiply_adds": 112000,
            "seconds": {"features": 1.5, "decode": 2.0},
            "iterations": {},
            "provenance": {"seed": config["seed"], "numerics": NUMERICS, "processor": "ours"},
            "sets": {
                key: scores(value if isinstance(value, list) else around(value))
                for key, value in sets.items()
                if value is not None
            },
        }
        folder = tmp_path / name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "result.json").write_text(json.dumps(record | fields))
        return folder

    return write


@pytest.fixture
def write_failure(tmp_path):
    def write(name, overrides=(), system=None, error="Out of memory."):
        record = {"format_version": 1, "overrides": overrides, "system": system, "error": error}
        (tmp_path / name).mkdir(parents=True, exist_ok=True)
        (tmp_path / name / "failure.json").write_text(json.dumps(record))

    return write


@pytest.fixture
def write_experiment(write_job):
    """Return a writer of every job of an experiment, given the (dev, test) WER of some."""

    def write(name, corpus, rates=None, extra=(), under="", without=()):
        for index, (system, overrides) in enumerate(load_experiment(name).jobs(corpus).items()):
            if system in without:
                continue
            dev, test = (rates or {}).get(system, (10.0, 10.0))
            steps = [{"objective": 0.8 + 0.01 * i, "dev_wer": 9 - i, "passes": i} for i in range(3)]
            write_job(
                f"{under}{corpus}/{system}",
                [f"corpus={corpus}", *overrides, *extra],
                dev,
                test if test is None else around(test, jitter=index % 3),
                experiment=str(name),
                system=system,
                gaussians=100 * (index + 1),
                parameters=9000 * (index + 1),
                multiply_adds=8000 * (index + 1),
                iterations={"discriminative": steps},
            )

    return write


@pytest.fixture
def row():
    """Return a finder of the first Markdown row that starts with some text, as its cells."""

    def find(text, start):
        rows = ([c.strip() for c in line.split("|")[1:-1]] for line in text.splitlines())
        return next(cells for cells in rows if cells and cells[0].startswith(start))

    return find
