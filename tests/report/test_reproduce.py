import shutil

import pytest

from scripts import reproduce, update_docs


@pytest.fixture
def checkout(tmp_path, monkeypatch, write_experiment):
    """Stand in for the sweeps, on whose dev set the second tree is best on average."""
    (tmp_path / "experiments").mkdir()
    shutil.copy(update_docs.ROOT / "experiments/povey_table4.yaml", tmp_path / "experiments")
    rates = {"first-small": (9, None), "second-small": (9.5, None), "second-large": (8, None)}

    def run(*names, failing=""):
        started = []

        def sweep(words, root):
            given = dict(word.split("=") for word in words)
            name, corpus = given["+experiment"], given["corpus"]
            started.append(f"{name} {corpus} {given['seed']}")
            write_experiment(name, corpus, rates, under=f"{given['out_dir']}/")
            return int(name == failing)

        monkeypatch.setattr(reproduce, "run_sweep", sweep)
        return reproduce.main([*names, "--root", str(tmp_path), "--commit", "abc"]), started

    monkeypatch.setattr(update_docs, "main", lambda arguments: 0)
    return run


def test_trees_are_chosen_on_dev_before_the_tables_run(checkout, tmp_path):
    status, started = checkout("povey_table4", "trees")
    assert status == 0 and len(started) == 3
    assert started[-1] == "povey_table4 libri_medium 0,1,2"
    lines = (tmp_path / "experiments/povey_table4.yaml").read_text("utf-8").splitlines()
    assert [line.split()[1] for line in lines if "from trees" in line] == ["550", "1500"]
    assert {path.stem for path in tmp_path.glob("results/*")} == {"povey_table4", "trees"}


def test_a_run_with_a_failure_is_not_published(checkout, tmp_path):
    assert checkout("trees", "best", failing="trees") == (1, ["trees libri_medium 0,1,2"])
    assert checkout("recipes", "best", failing="recipes")[0] == 1
    assert [path.name for path in tmp_path.glob("results/*")] == ["best.json"]


def test_a_dry_run_states_the_cost_and_counts_shared_systems_once(checkout, capsys):
    assert checkout("povey_table3", "povey_table4", "--dry-run") == (0, [])
    shared = capsys.readouterr().out.splitlines()[1].split()
    checkout("povey_table4", "--dry-run")
    alone = capsys.readouterr().out.splitlines()[0].split()
    assert shared[:4] == alone[:4] == ["povey_table4", "libri_medium", "42", "jobs"]
    assert 0 < float(shared[4]) < float(alone[4]) / 2
