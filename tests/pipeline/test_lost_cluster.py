"""Runs whose Dask scheduler or last worker is lost, or whose workers cannot see their files."""

import logging
import os
import signal
import socket
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile

from asrcov.base import InputError
from asrcov.corpus import AudioFile
from asrcov.parallel.cluster import Dask
from tests.parallel.daemons import start_scheduler, start_worker
from tests.pipeline.plugins import count_calls, watched
from tests.pipeline.runs import TINY

pytest.importorskip("distributed")

OWN_FOLDER = Path("/proc/self/cwd")
"""A path that leads each process somewhere else, as an unshared folder does each machine."""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """An address, its scheduler and its one worker. The last test kills both."""
    folder = tmp_path_factory.mktemp("dask")
    scheduler, address = start_scheduler()
    processes = {"scheduler": scheduler, "worker": start_worker(address, folder, cwd=folder)}
    with Dask(address=address, timeout=120) as executor:
        assert executor.workers == 1
    yield address, processes
    for process in processes.values():
        process.kill()
        process.communicate()


def on(address, timeout=60):
    return "executor=dask", f"executor.address={address}", f"executor.timeout={timeout}"


@pytest.mark.skipif(not OWN_FOLDER.exists(), reason="It needs Linux's /proc.")
def test_a_cache_that_the_workers_cannot_see_gives_one_line(asrcov, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ASRCOV_CACHE", str(OWN_FOLDER / "cache"))
    status, _, errors = asrcov("run", "-q", *TINY, *on(cluster[0]), f"out_dir={tmp_path}")
    assert (status, errors.count("\n")) == (2, 1)
    assert f"cannot see {OWN_FOLDER}/cache" in errors


def test_audio_that_the_workers_cannot_see_is_not_called_missing(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", np.zeros(800), 8000)
    with (
        Dask(address=cluster[0]) as executor,
        pytest.raises(InputError, match=r"cannot see a\.wav"),
    ):
        executor.map(lambda audio: audio.read(8000), [AudioFile(Path("a.wav"))])


def test_a_frozen_last_worker_gives_one_line_and_the_run_resumes(
    asrcov, run, cluster, tmp_path, caplog
):
    address, process, calls = cluster[0], cluster[1]["worker"], tmp_path / "calls"
    settings = (*TINY, *watched(calls, freeze_at=2, victim=process.pid), "backend_iterations=4")
    run(*TINY)
    try:
        status, _, errors = asrcov("run", "-q", *settings, *on(address, 3), f"out_dir={tmp_path}")
    finally:
        process.send_signal(signal.SIGCONT)
    assert (status, errors.count("\n")) == (2, 1)
    assert "has no workers" in errors
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    assert asrcov("run", *settings, *on(address), f"out_dir={tmp_path}")[0] == 0
    assert count_calls(calls) in {4, 5}  # At most the interrupted iteration is repeated.


def test_a_frozen_scheduler_is_reported(cluster):
    address, processes = cluster
    with Dask(address=address, timeout=2) as executor:
        processes["scheduler"].send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(InputError, match="stopped answering"):
                executor.map(str, [0])
        finally:
            processes["scheduler"].send_signal(signal.SIGCONT)


def test_killed_processes_are_reported(cluster):
    address, processes = cluster
    with Dask(address=address, timeout=2) as bereft, Dask(address=address) as cut_off:
        with pytest.raises(InputError, match="has no workers"):
            bereft.map(lambda _: os.kill(os.getpid(), signal.SIGKILL), [0])
        threading.Timer(0.2, processes["scheduler"].kill).start()
        with pytest.raises(InputError, match="stopped answering"):
            cut_off.map(str, [0])


def test_a_sweep_waits_only_once_for_a_cluster_that_is_not_there(asrcov, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        settings = ("-m", *TINY, *on(address, 0.5), "seed=0,1,2", f"out_dir={tmp_path}")
        status, _, errors = asrcov("run", *settings)
        mute.setblocking(False)
        connections = 0
        with suppress(BlockingIOError):
            while True:
                mute.accept()[0].close()
                connections += 1
    assert (status, errors.count("\n")) == (2, 1)
    assert "No Dask scheduler answers" in errors
    assert connections < 3
