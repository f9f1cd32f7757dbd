"""Every experiment runs on the demo corpus at toy size. They share their stages."""

import pytest

from asrcov.sweep.grid_file import experiment_names, load_experiment
from tests.pipeline.runs import TOY


@pytest.mark.parametrize("name", experiment_names())
def test_an_experiment_runs_and_prints_its_table(asrcov, tmp_path, name):
    status, table, errors = asrcov("run", "-m", f"+experiment={name}", *TOY, f"out_dir={tmp_path}")
    assert status == 0, errors
    experiment = load_experiment(name)
    finished = {path.parent.name for path in tmp_path.glob("*/result.json")}
    assert finished == set(experiment.jobs("demo"))
    assert experiment.title in table
    assert asrcov("table", tmp_path)[1] == table
    assert (tmp_path / "report.html").exists()


def test_released_experiments_still_run_by_default_on_the_corpus_that_their_users_have():
    names = [
        *(f"povey_table{number}" for number in range(1, 5)),
        "facilt_table1",
        "kanevsky_table1",
    ]
    assert {load_experiment(name).corpus for name in names} == {"libri_small"}
