"""The cache's size limit, with stages of 100 kB."""

import os
import time

import numpy as np
import pytest

from asrcov.base import InputError, archive
from asrcov.parallel import Threads
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.housekeeping import entries, prune
from tests.pipeline.runs import TINY, stages, start


def block(work, **inputs):
    return work.folder.write("block", np.zeros(10**5, np.uint8))


def refer(work, file):
    return file


@pytest.fixture
def plan(cache):
    """Return a stage, as a job of its own would."""
    return lambda name, function=block, **inputs: Cache(cache, Threads(1)).stage(
        name, function, **inputs
    )


def names(cache):
    return sorted(entry.name for entry in entries(cache))


def make_old(cache, name, days):
    for file in cache.glob(f"{name}-*/*"):
        os.utime(file, (time.time() - days * 86400,) * 2)


def test_the_stages_longest_unused_are_evicted(cache, plan, monkeypatch):
    monkeypatch.setenv("ASRCOV_CACHE_LIMIT", "350K")
    for name, days in {"a": 3, "b": 2, "c": 1}.items():
        assert plan(name).value
        make_old(cache, name, days)
    assert plan("a").value
    for file in cache.glob("b-*/*"):  # A backup reads it.
        os.utime(file, (time.time(), file.stat().st_mtime))
    assert plan("d").value
    assert names(cache) == ["a", "c", "d"]


@pytest.mark.parametrize(
    ("limit", "kept"), [("none", 3), ("0", 3), ("", 2), ("1kb", 1), ("0.4M", 3)]
)
def test_the_limit_is_chosen_or_a_share_of_the_disk(cache, plan, monkeypatch, limit, kept):
    monkeypatch.setenv("ASRCOV_CACHE_LIMIT", limit)
    monkeypatch.setattr("shutil.disk_usage", lambda path: type("Usage", (), {"total": 10**6}))
    assert all(plan(name).value for name in "abc")
    assert len(names(cache)) == kept


def test_a_limit_that_is_no_size_is_refused(plan, monkeypatch):
    monkeypatch.setenv("ASRCOV_CACHE_LIMIT", "much")
    with pytest.raises(InputError, match='ASRCOV_CACHE_LIMIT is "much"'):
        plan("a")


def test_a_stage_is_kept_while_a_value_in_use_refers_to_its_files(cache, plan):
    assert plan("b", refer, file=plan("a")).value
    assert plan("other").value
    stage = plan("b", refer, file=plan("a"))
    file = stage.value
    prune(cache, size=0)
    assert names(cache) == ["a", "b"]
    assert archive.is_intact(file)
    del stage
    prune(cache, size=0)
    assert names(cache) == []


def test_a_stage_is_kept_for_a_job_that_has_yet_to_load_it(cache, plan, monkeypatch):
    assert plan("later").value
    monkeypatch.setenv("ASRCOV_CACHE_LIMIT", "1")
    job = Cache(cache, Threads(1))
    sooner, later = job.stage("sooner", block), job.stage("later", pytest.fail)
    assert sooner.value != later.value


def test_evicted_files_are_no_damage(cache, plan, caplog):
    def noise(work):  # It does not come back under its old name.
        return work.folder.write("noise", np.random.default_rng().random(9))

    before = plan("b", refer, file=plan("a", noise)).value
    make_old(cache, "a", 2)
    assert [entry.name for entry in prune(cache, days=1)[0]] == ["a"]
    assert plan("b", refer, file=plan("a", noise)).value != before
    assert "damaged" not in caplog.text
    (value,) = cache.glob("b-*/value")
    value.write_bytes(value.read_bytes()[:-1])
    assert plan("b", refer, file=plan("a", noise)).value
    assert "damaged" in caplog.text


def test_a_run_survives_constant_pruning_by_another_process(cache, tmp_path):
    spared = set()
    with start("-q", *TINY, f"out_dir={tmp_path}") as process:
        while process.poll() is None:
            spared |= {entry.name for entry in prune(cache, size=0)[1]}
            time.sleep(0.1)
        assert process.returncode == 0, process.stderr.read()
    assert {"features", "mono"} <= spared


def test_a_sweep_lets_go_of_each_job_s_stages(run, cache, monkeypatch):
    monkeypatch.setenv("ASRCOV_CACHE_LIMIT", "1")
    run("-m", *TINY, "gaussians=70,80")
    assert len(stages(cache, "mono")) == 1
