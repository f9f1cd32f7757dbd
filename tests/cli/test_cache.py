import os
import time

import pytest
from filelock import FileLock


@pytest.fixture
def stages(tmp_path, monkeypatch):
    """Stages of 1 MB that have been idle for 0, 10 and 20 days, beside a folder of the user's."""
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path))
    folders = [tmp_path / f"mono-{number:024x}" for number in range(3)] + [tmp_path / "mine"]
    for number, folder in enumerate(folders):
        folder.mkdir()
        (folder / "value").write_bytes(bytes(10**6))
        os.utime(folder / "value", (time.time() - number * 10 * 86400,) * 2)
    return folders


@pytest.mark.parametrize(
    ("option", "kept"), [("--older-than=15", 2), ("--max-size=1.5M", 1), ("--all", 0)]
)
def test_the_idlest_go_first(asrcov, stages, option, kept):
    assert "3 stages, 3.0 MB" in asrcov("cache")[1]
    assert asrcov("cache", "prune", option)[0] == 0
    assert [folder for folder in stages if folder.exists()] == [*stages[:kept], stages[-1]]


def test_a_locked_stage_is_spared(asrcov, stages):
    with FileLock(stages[1].with_suffix(".lock")):
        assert "1 that a job is computing" in asrcov("cache", "prune", "--all")[1]
    assert [folder.exists() for folder in stages] == [False, True, False, True]


@pytest.mark.parametrize("arguments", [["prune"], ["--all"], ["prune", "--max-size=much"]])
def test_nothing_is_removed_by_mistake(asrcov, stages, arguments):
    assert asrcov("cache", *arguments)[0] == 2
    assert all(folder.exists() for folder in stages)


def test_a_real_runs_stages_are_found(asrcov, mono_model):
    assert any(line.startswith("mono ") for line in asrcov("cache")[1].splitlines())
