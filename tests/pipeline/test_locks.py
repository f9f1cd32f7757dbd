"""Jobs that share a cache, and die, freeze or vanish while they hold a stage."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from asrcov.base import archive
from asrcov.parallel import Threads
from asrcov.pipeline import locks
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.housekeeping import prune
from asrcov.pipeline.locks import Lock
from tests.pipeline.runs import ROOT

HOLDER = """
import os, pathlib, sys
from asrcov.pipeline.locks import Lock
Lock(pathlib.Path(sys.argv[1]), sys.argv[2])
if os.fork():
    print(flush=True)
sys.stdin.read()
"""


@pytest.fixture
def stage(cache):
    folder = cache / f"mono-{0:024x}"
    folder.mkdir(parents=True)
    return folder


@pytest.fixture
def holder(stage):
    """Start a process that locks the stage, and that has a child which outlives it."""
    processes = []

    def start(purpose):
        command = [sys.executable, "-c", HOLDER, stage, purpose]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        processes.append(subprocess.Popen(command, cwd=ROOT, **pipes))
        assert processes[-1].stdout.readline()
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def age(cache, seconds):
    """Make every lock look as if its owner had been silent for so long."""
    for path in (cache / locks.FOLDER).iterdir():
        os.utime(path, (time.time() - seconds,) * 2)


def is_free(stage):
    with Lock(stage, "compute") as lock:
        return not lock.contested()


def test_a_dead_owner_s_lock_is_free_though_its_child_lives(stage, holder):
    process = holder("compute")
    assert not is_free(stage)
    process.kill()
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)  # Its id is still taken.
    assert is_free(stage)


def test_a_suspended_job_loses_its_lock_and_keeps_its_stages(cache, stage, holder):
    for purpose in ("compute", "use"):
        holder(purpose).send_signal(signal.SIGSTOP)
    age(cache, locks.PATIENCE / 2)
    assert not is_free(stage)
    age(cache, 10**6)
    assert is_free(stage)
    assert prune(cache, size=0)[0] == []


def test_an_owner_on_another_machine_is_judged_by_its_silence_alone(cache, stage, monkeypatch):
    for purpose in ("compute", "use"):
        with monkeypatch.context() as elsewhere:
            elsewhere.setattr(locks, "_machine", lambda: "elsewhere")
            elsewhere.setattr(locks, "_own_locks", set)
            elsewhere.setattr(os, "getpid", lambda: 2**22 + 1)  # No process here has this id.
            Lock(stage, purpose)
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + 1000)  # Our clock is fast.
    assert not is_free(stage)
    age(cache, 1000 + 2 * locks.PATIENCE)
    assert is_free(stage)
    assert prune(cache, size=0)[0] == []
    age(cache, 10**6)
    assert len(prune(cache, size=0)[0]) == 1
    assert not list((cache / locks.FOLDER).iterdir())


def test_a_live_owner_renews_its_lock(cache, stage, monkeypatch):
    monkeypatch.setattr(locks, "_HEARTBEAT_SECONDS", 0.01)
    monkeypatch.setattr(locks, "_held", {})
    with Lock(stage, "compute") as lock:
        age(cache, 10**6)
        deadline = time.time() + 60
        while lock.path.stat().st_mtime < deadline - 1000 and time.time() < deadline:
            time.sleep(0.01)
        assert not is_free(stage)


def test_many_jobs_without_flock_compute_a_stage_once(cache, monkeypatch):
    for name in ("flock", "lockf"):
        monkeypatch.delattr(f"fcntl.{name}")
    calls, together = [], threading.Barrier(8)

    def compute(work):
        calls.append(work)
        time.sleep(0.02)
        return len(calls)

    def job(_):
        together.wait()
        return Cache(cache, Threads(1)).stage("only", compute).value

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(job, range(8))) == [1] * 8


@pytest.mark.parametrize("writes", [True, False], ids=["writing", "saving"])
def test_an_owner_that_comes_back_does_not_disturb_its_successor(cache, monkeypatch, writes):
    """The first job stalls in step 1, and wakes when the second has saved step 2."""
    monkeypatch.setattr(locks, "PATIENCE", 1)
    monkeypatch.setattr(locks, "_HEARTBEAT_SECONDS", 10**6)
    monkeypatch.setattr(locks, "_held", {})
    stalled, woken, steps = threading.Event(), threading.Event(), []

    def count(name, work):
        def step(file, iteration):
            steps.append((name, iteration))
            written = work.folder.write("count", archive.view(file) + 1)
            if (name, iteration) == ("first", 1):
                age(cache, 10)
                stalled.set()
                assert woken.wait(60)
                return work.folder.write("count", np.array([-1])) if writes else written
            if (name, iteration) == ("second", 3):
                checkpoint = (work.folder.path / "count.checkpoint").read_bytes()
                os.utime(work.folder.lock, (time.time() + 1000,) * 2)
                woken.set()
                while not (list(cache.glob("*/*.await.*")) or first.done()):
                    time.sleep(0.005)
                assert (work.folder.path / "count.checkpoint").read_bytes() == checkpoint
            return written

        return work.iterate("count", work.folder.write("zero", np.array([0])), 4, step)

    def job(name):
        stage = Cache(cache, Threads(1)).stage("count", lambda work: count(name, work))
        return archive.load(stage.value).item()

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(job, "first")
        assert stalled.wait(60)
        assert (job("second"), first.result()) == (4, 4)
    assert steps == [("first", 0), ("first", 1), ("second", 1), ("second", 2), ("second", 3)]
