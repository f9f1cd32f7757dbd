"""Processes that work beside a job."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from functools import partial

import psutil
import pytest

from asrcov.parallel import Threads, threads
from asrcov.parallel.threads import start_process


def test_a_task_that_cannot_be_sent_is_left_to_the_job():
    with ExitStack() as stack:
        assert start_process(lambda: None, stack) is None


def test_a_process_ends_with_its_block():
    with ExitStack() as stack:
        attendant = start_process(partial(time.sleep, 600), stack)
        assert attendant.is_alive()
    assert not attendant.is_alive()


@pytest.mark.skipif(os.name != "posix", reason="It sends SIGKILL.")
def test_a_process_ends_when_its_job_is_killed(tmp_path):
    mark = tmp_path / "pid"
    task = f"import os, time; open({str(mark)!r}, 'w').write(str(os.getpid())); time.sleep(600)"
    program = (
        "import contextlib, functools, time; from asrcov.parallel.threads import start_process\n"
        f"start_process(functools.partial(exec, {task!r}), contextlib.ExitStack()); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", program]) as job:
        while not (mark.exists() and mark.read_text()):
            assert job.poll() is None
            time.sleep(0.02)
        child = psutil.Process(int(mark.read_text()))
        job.send_signal(signal.SIGKILL)
    with pytest.raises(psutil.NoSuchProcess):
        for _ in range(3000):
            if child.status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(child.pid)
            time.sleep(0.02)


def test_threads_give_up_the_cores_of_a_process_until_it_ends(monkeypatch):
    done = threading.Event()
    (attendant := threading.Thread(target=done.wait, daemon=True)).start()
    started = []
    monkeypatch.setattr(threads, "usable_cores", lambda: 2)
    monkeypatch.setattr(threads, "start_process", lambda job, _: started.append(job) or attendant)
    with Threads(2) as executor:
        executor.start_in_processes([print, print])
        executor.start_in_processes([print])
        used = partial(executor.map, lambda _: threading.current_thread(), range(4))
        assert len(started) == 1 and set(used()) == {threading.current_thread()}
        done.set()
        attendant.join()
        assert threading.current_thread() not in used()
