"""Dask, with a real scheduler and worker processes on loopback."""

import os
import signal
import socket
import sys
import time
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from asrcov.base import InputError
from asrcov.parallel import Threads
from asrcov.parallel.cluster import Dask
from tests.parallel.daemons import start_worker

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def local():
    with Dask(workers=2) as executor:
        yield executor


@pytest.fixture
def scheduler(tmp_path):
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", local_directory=tmp_path
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("count", [1, 40])
def test_results_equal_those_of_threads_to_the_bit(local, count):
    rows = np.random.default_rng(0).standard_cauchy((count, 50))
    function = partial(np.multiply, np.arange(50) / 7)
    assert np.array_equal(local.map(function, rows), Threads().map(function, rows))
    assert np.array_equal(local.map_reduce(function, rows), Threads().map_reduce(function, rows))


def test_items_and_results_are_only_data(local):
    items = [(len, "abc"), ["a", {"b": 1}], None, "a", "a"]
    assert local.map_reduce(lambda item: [item], items) == items
    assert local.map(str, []) == []


def test_an_error_reaches_the_caller_as_it_was_raised(local):
    def work(item):
        if item == 3:
            raise InputError("a.wav: not audio.")
        return item

    with pytest.raises(InputError, match=r"^a\.wav: not audio\.$"):
        local.map_reduce(work, range(20))


def test_the_model_is_loaded_once_by_each_worker(local, tmp_path):
    def load():
        with (tmp_path / "loads").open("a") as log:
            print(os.getpid(), file=log)

    class Model:
        def __reduce__(self):
            return load, ()

    processes = local.map(partial(lambda model, item: os.getpid(), Model()), range(50))
    loads = (tmp_path / "loads").read_text().split()
    assert sorted(map(int, loads)) == sorted(set(processes))
    assert str(os.getpid()) not in loads


def test_a_pass_survives_the_death_of_a_worker(scheduler, tmp_path):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    workers = [start_worker(scheduler, tmp_path, env=environment) for _ in range(2)]
    model, killed = np.random.default_rng(0).normal(size=1000), tmp_path / "killed"

    def work(item):
        assert {library["num_threads"] for library in threadpool_info()} == {1}
        if item == 20 and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.005)
        return model / (item + 1)

    try:
        with distributed.Client(scheduler, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        with Dask(address=scheduler) as executor:
            assert executor.workers == 2
            total = executor.map_reduce(work, range(40))
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
    assert np.array_equal(total, Threads().map_reduce(work, range(40)))


def test_a_task_may_take_longer_than_the_timeout(local, monkeypatch):
    monkeypatch.setattr(local, "timeout", 2)
    assert local.map(time.sleep, [3]) == [None]


def test_a_file_that_nobody_can_see_is_not_blamed_on_the_workers(local, tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        local.map(open, [tmp_path / "absent"])


def test_a_scheduler_with_no_workers_is_reported(scheduler):
    with pytest.raises(InputError, match="has no workers"):
        Dask(address=scheduler, timeout=1).map(str, [1])


def test_an_unreachable_scheduler_is_reported():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            Dask(address=address, timeout=0.2).map(str, [1])


def test_an_address_that_listens_and_never_answers_is_reported():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            Dask(address=address, timeout=0.2).map(str, [1])


def test_a_missing_extra_is_reported(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="dask extra"):
        Dask()
