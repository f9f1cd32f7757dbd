"""Models and results that a release saved still open, and still mean the same."""

import json
from pathlib import Path

import pytest

from asrcov import Recognizer
from asrcov.base.archive import FORMAT_VERSION
from asrcov.pipeline.job import RESULT_FORMAT_VERSION

FIXTURES = Path(__file__).parent / "fixtures"
RUNS = sorted(FIXTURES.glob("format-*/*/"))
each_run = pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}-{run.name}")


def read(path):
    return json.loads(path.read_text())


def test_every_format_version_has_fixtures():
    assert {run.parent.name for run in RUNS} == {f"format-{v + 1}" for v in range(FORMAT_VERSION)}
    versions = {read(run / "result.json")["format_version"] for run in RUNS}
    assert versions == set(range(1, RESULT_FORMAT_VERSION + 1))


@each_run
def test_a_saved_model_decodes_alike(run):
    (expected,) = read(run / "decoded.json")
    transcript = Recognizer.load(run).transcribe(run.parent / "synthetic.flac")
    assert transcript.text == expected["text"] != ""
    for word, saved in zip(transcript.words, expected["words"], strict=True):
        for key in ("start", "end", "confidence"):  # Processors round differently.
            assert getattr(word, key) == pytest.approx(saved[key], abs=0.021)


@each_run
def test_a_saved_result_gives_its_table(asrcov, run):
    result = read(run / "result.json")
    status, table, errors = asrcov("table", run, "--format", "csv")
    assert status == 0, errors
    for figures in result["sets"].values():
        assert f"{figures['wer']:.2f}" in table
    assert f",{result['parameters']}," in table


@each_run
def test_a_saved_result_s_overrides_are_still_accepted(asrcov, run):
    status, _, errors = asrcov("run", "--show", *read(run / "result.json")["overrides"])
    assert status == 0, errors


def test_a_published_file_gives_its_tables(asrcov):
    status, tables, errors = asrcov("table", FIXTURES / "published-2")
    assert status == 0, errors
    assert "5.69" in tables and "16.98" in tables
