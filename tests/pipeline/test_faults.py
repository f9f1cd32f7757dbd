"""Whole runs that are killed, interrupted, starved of disk, or made to share a cache."""

import json
import os
import random
import resource
import shutil
import signal
import time

import pytest
import soundfile

from tests.pipeline.plugins import count_calls, watched
from tests.pipeline.runs import QUICK, TINY, products, stages, start, wait_for, write_corpus

KILLS = int(os.environ.get("ASRCOV_TEST_KILLS", "2"))


def test_runs_killed_at_random_moments_resume_to_the_same_result(run, cache, tmp_path):
    settings = (*TINY, "backend=full", "criterion=mpe", "criterion.iterations=2", "workers=2")
    expected = run(*settings)
    span = sum(json.loads((expected / "result.json").read_text())["seconds"].values())
    moments, kills = random.Random(0), 0
    while kills < KILLS:
        shutil.rmtree(cache)
        out_dir = tmp_path / f"killed{kills}"
        with start(*settings, f"out_dir={out_dir}") as process:
            wait_for(lambda: stages(cache, "features"), process)
            begun = time.monotonic()
            moment = begun + span * (kills + moments.random()) / KILLS
            while process.poll() is None and time.monotonic() < moment:
                time.sleep(0.002)
            process.kill()
        if process.returncode == 0:  # It ended first, as it does once the loops are compiled.
            span = 0.9 * (time.monotonic() - begun)
            continue
        assert process.returncode == -signal.SIGKILL
        assert products(run(*settings)) == products(expected)
        kills += 1


def test_a_waiting_job_takes_over_from_a_dead_one(cache, tmp_path):
    calls = tmp_path / "calls"
    settings = (*TINY, *watched(calls, hang_at=3), "backend_iterations=4")
    with start(*settings, f"out_dir={tmp_path / 'dead'}") as holder:
        try:
            wait_for(lambda: count_calls(calls) == 3, holder)
            waiter = start(*settings, f"out_dir={tmp_path / 'alive'}")
            assert any("backend: waiting" in line for line in waiter.stderr)
        finally:
            holder.kill()
    waiter.communicate(timeout=120)
    assert waiter.returncode == 0
    assert calls.read_text().split() == [str(holder.pid)] * 3 + [str(waiter.pid)] * 2


def test_ctrl_c_stops_a_sweep_with_one_line(run, cache, tmp_path):
    calls = tmp_path / "calls"
    settings = ("-m", *TINY, *watched(calls, hang_at=2), "seed=0,1")

    def in_the_foreground():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with start("-q", *settings, f"out_dir={tmp_path}", preexec_fn=in_the_foreground) as process:
        try:
            wait_for(lambda: count_calls(calls) == 2, process)
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=20)
        finally:
            process.kill()
    assert (process.returncode, output) == (130, "")
    assert errors.splitlines()[-1] == "asrcov: interrupted. Run the same command to resume."
    assert "Traceback" not in errors
    assert not list(tmp_path.glob("*/*.json"))


@pytest.mark.parametrize("full", ["cache", "out_dir"])
def test_a_full_disk_gives_one_line_and_no_result(asrcov, run, cache, full):
    out_dir = run(*TINY, "backend=full")
    expected = products(run(*TINY))
    if full == "cache":
        shutil.rmtree(cache)
        shutil.rmtree(out_dir)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    size = 1000 if full == "cache" else len(expected["model.asrcov"]) - 1
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        status, _, errors = asrcov("run", "-q", *TINY, f"out_dir={out_dir}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, errors.count("\n")) == (2, 1)
    assert "Free some space" in errors
    assert not (out_dir / "result.json").exists()
    assert not [*cache.rglob("*.partial"), *out_dir.rglob("*.partial")]
    assert asrcov("run", *TINY, f"out_dir={out_dir}")[0] == 0
    assert products(out_dir) == expected


def test_a_run_mends_whatever_is_damaged_in_its_cache(run, cache):
    expected = products(run(*TINY, "backend=full"))
    for pattern in ("*/value", "*/*.data"):
        for path in cache.glob(pattern):
            path.write_bytes(path.read_bytes()[:-1])
        assert products(run(*TINY, "backend=full")) == expected
    shutil.rmtree(*stages(cache, "result"))
    for folder in stages(cache, "features"):  # The stages of training refer to these files.
        shutil.rmtree(folder)
    assert products(run(*TINY, "backend=full")) == expected


def test_a_rerun_writes_the_model_only_if_it_is_not_there(asrcov, run, cache):
    other = products(run(*TINY, "backend=full"))["model.asrcov"]
    model = run(*TINY) / "model.asrcov"
    whole, written = model.read_bytes(), model.stat().st_mtime_ns
    assert {file.name for file in cache.glob("result-*/*")} == {"value"}
    assert asrcov("run", *TINY, f"out_dir={model.parent}")[0] == 0
    assert model.stat().st_mtime_ns == written
    flipped = whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:]
    for content in (flipped, other, b"", None):
        if content is None:
            model.unlink()
            shutil.rmtree(*stages(cache, "graph"))
        else:
            model.write_bytes(content)
        assert asrcov("run", *TINY, f"out_dir={model.parent}")[0] == 0
        assert model.read_bytes() == whole
        assert model.with_name("result.json").exists()


def test_a_failing_job_leaves_a_gap_in_its_sweep(asrcov, tmp_path):
    settings = ("-m", *TINY, *watched(tmp_path / "calls", fail_at=2), "backend_iterations=1,2,3")
    status, table, _ = asrcov("run", *settings, f"out_dir={tmp_path}")
    assert status == 1
    assert "ArithmeticError: on cue" in table
    outcomes = sorted([*tmp_path.glob("*/result.json"), *tmp_path.glob("*/failure.json")])
    assert [path.stem for path in outcomes] == ["result", "failure", "result"]
    status, table, _ = asrcov("run", *settings, f"out_dir={tmp_path}")
    assert status == 0
    assert "on cue" not in table
    assert not list(tmp_path.glob("*/failure.json"))


def test_two_sweeps_at_once_compute_each_stage_once(cache, tmp_path):
    calls, folders = tmp_path / "calls", [tmp_path / "one", tmp_path / "other"]
    settings = ("-m", *TINY, *watched(calls), "backend_iterations=1,2")
    for process in [start(*settings, f"out_dir={folder}") for folder in folders]:
        _, errors = process.communicate(timeout=300)
        assert process.returncode == 0, errors
    assert count_calls(calls) == 1 + 2
    for job in ("backend_iterations=1", "backend_iterations=2"):
        one, other = ((folder / job / "result.json").read_text() for folder in folders)
        assert one == other  # Each stage's seconds included.


def test_a_file_edited_in_place_renews_only_what_depends_on_it(run, cache, tmp_path):
    folder = tmp_path / "corpus"
    settings = (*write_corpus(folder), *QUICK)
    before = products(run(*settings))
    samples, rate = soundfile.read(folder / "test1.flac")
    soundfile.write(folder / "test0.flac", samples, rate)
    after = products(run(*settings))
    assert after["test.hyp.txt"] != before["test.hyp.txt"]
    assert len(stages(cache, "mono")) == 1
    manifest = folder / "train.csv"
    status = manifest.stat()
    manifest.write_bytes(manifest.read_bytes().lower().replace(b"one", b"two", 1))
    os.utime(manifest, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert products(run(*settings))["model.asrcov"] != after["model.asrcov"]
