import io
import logging
import os
import signal
import threading
import weakref

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from asrcov.base import InputError
from asrcov.parallel import Threads, progress
from asrcov.parallel.executor import reduce_as_tree


def blas_threads(_=None):
    return {library["num_threads"] for library in threadpool_info()}


@pytest.mark.parametrize("count", [1, 2, 15, 16, 17, 32, 256, 257, 600])
@pytest.mark.parametrize("workers", [1, 3])
def test_every_result_is_used_once_and_in_order(workers, count):
    assert Threads(workers).map(str, range(count)) == [str(i) for i in range(count)]
    assert Threads(workers).map_reduce(lambda i: [i], range(count)) == list(range(count))


def test_the_reduction_is_a_tree_of_runs():
    def run(values):
        return values[0] if len(values) == 1 else (run(values[:-1]), values[-1])

    expected = run([run(range(16)), run(range(16, 32)), run(range(32, 35))])
    assert reduce_as_tree(lambda left, right: (left, right), range(35)) == expected


def test_rounding_does_not_depend_on_the_workers():
    values = np.random.default_rng(0).standard_cauchy((100, 50))
    totals = [Threads(workers).map_reduce(np.exp2, values / 1e3) for workers in (1, 2, 5)]
    assert len({total.tobytes() for total in totals}) == 1


def test_few_results_are_alive_at_once():
    alive, counts = weakref.WeakSet(), []

    class Large:
        def __init__(self, _=None):
            alive.add(self)
            counts.append(len(alive))

        def __add__(self, other):
            return Large()

    Threads(2).map_reduce(Large, range(200))
    assert max(counts) <= 7  # Four started, two partial sums and the one being made.


def test_blas_has_one_thread_during_a_pass_only():
    with threadpool_limits(2):
        before = blas_threads()
        assert Threads(2).map(blas_threads, range(2)) == [{1}, {1}]
        assert blas_threads() == before


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Threads(2).map_reduce(lambda i: 1 / (i - 3), range(50))


def test_an_interrupt_does_not_wait_for_running_items(request):
    # A shell starts its background jobs with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    release, finished = threading.Event(), []

    def work(item):
        if item == 1:
            os.kill(os.getpid(), signal.SIGINT)
        release.wait(20)
        finished.append(item)

    with pytest.raises(KeyboardInterrupt):
        Threads(2).map(work, range(10))
    assert not finished
    release.set()


@pytest.mark.parametrize("workers", [0, -1, 1.5, "two"])
def test_impossible_workers_are_refused(workers):
    with pytest.raises(InputError, match="at least 1"):
        Threads(workers)


@pytest.mark.parametrize(
    ("level", "seconds_per_item", "expected"),
    [
        (logging.INFO, 10, ["Aligning: 1/6, 0:00:50 left", "Aligning: 4/6, 0:00:20 left"]),
        (logging.INFO, 0.5, []),
        (logging.WARNING, 10, []),
    ],
)
def test_progress_lines_are_sparse(level, seconds_per_item, expected, monkeypatch, caplog, capsys):
    clock = iter(np.arange(100) * float(seconds_per_item))
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    with caplog.at_level(level, "asrcov"):
        Threads(1).map(str, range(6), "Aligning")
    assert capsys.readouterr().err.splitlines() == expected


def test_a_terminal_gets_a_bar(monkeypatch, caplog):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "_BAR_AFTER_SECONDS", 0)
    with caplog.at_level(logging.INFO, "asrcov"):
        Threads(1).map(str, range(6), "Aligning")
    assert "\rAligning   0% |" in terminal.getvalue()


def test_passes_in_one_block_share_their_threads():
    with threadpool_limits(2), Threads(2) as threads:
        passes = [threads.map(lambda _: threading.current_thread(), range(8)) for _ in range(5)]
        assert threads.map(blas_threads, range(2)) == [{1}, {1}]
    assert len({thread for used in passes for thread in used}) <= 2


def test_a_pass_may_start_another():
    with Threads(2) as threads:
        assert threads.map(lambda n: threads.map_reduce(abs, range(n)), [3, 4, 5]) == [3, 6, 10]


def test_pools_that_overlap_give_blas_its_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        first, second = Threads(2).__enter__(), Threads(2).__enter__()
        first.__exit__()
        assert threads() == {1}
        second.__exit__()
        assert threads() == {2}
