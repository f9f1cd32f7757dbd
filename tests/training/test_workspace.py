"""Loops that resume, and the choice of an iteration on dev."""

import numpy as np
import pytest

from asrcov.base import archive
from asrcov.methods.backends.full import Full
from asrcov.training import Stopping
from asrcov.training.discriminative import optimize
from asrcov.training.passes import align, refit
from tests.training.synthetic import corpus, grown, workspace


class Killed(Exception):
    pass


def train(path, visited, killed_at=None):
    work = workspace(path)

    def step(trained, iteration):
        visited.append(iteration)
        trained = align(refit(trained, Full(), work), work)
        if iteration == killed_at:
            raise Killed
        return trained

    trained = work.iterate("em", grown(corpus(work), 2, Full(), work), 4, step)
    labels = [shard.alignment().labels for shard in trained.shards]
    return b"".join(archive.serialise((trained.system, trained.iterations, labels)))


@pytest.mark.parametrize("killed_at", [0, 1, 3])
def test_a_killed_loop_resumes_to_the_same_bits(tmp_path, killed_at):
    with pytest.raises(Killed):
        train(tmp_path / "killed", [], killed_at)
    visited = []
    assert train(tmp_path / "killed", visited) == train(tmp_path / "whole", [])
    assert visited == list(range(killed_at, 4))


@pytest.mark.parametrize("pattern", ["*.checkpoint", "alignment*"])
def test_a_loop_whose_files_are_damaged_starts_again(tmp_path, pattern):
    with pytest.raises(Killed):
        train(tmp_path / "killed", [], 2)
    for path in (tmp_path / "killed").glob(pattern):
        path.write_bytes(path.read_bytes()[:-9])
    visited = []
    assert train(tmp_path / "killed", visited) == train(tmp_path / "whole", [])
    assert visited == [0, 1, 2, 3]


def test_a_loop_removes_its_own_old_files_and_no_others(work):
    first = work.folder.write("array", np.zeros(3))
    last = work.iterate(
        "loop", first, 5, lambda p, _: work.folder.write("array", archive.view(p) + 1)
    )
    assert set(work.folder.path.glob("*.data")) == {first, last}
    assert archive.view(last).tolist() == [5, 5, 5]


@pytest.mark.parametrize(
    ("stopping", "chosen", "steps"),
    [
        (Stopping([9.0, 6.0, 7.0, 8.0].__getitem__), 1, 3),
        (Stopping([5.0, 6.0, 7.0, 8.0].__getitem__), 0, 3),
        (Stopping([9.0, 6.0, 6.0, 8.0].__getitem__), 2, 3),
        (Stopping(), 3, 3),
        (Stopping(iteration=1), 1, 1),
        (Stopping(iteration=0), 0, 0),
    ],
)
def test_optimize_keeps_the_iteration_that_is_best_on_dev(work, stopping, chosen, steps):
    kept, notes = optimize(
        lambda: 0, lambda n: n + 1, lambda n: (n, {"objective": n}), 3, stopping, work
    )
    assert kept == chosen
    assert [note["chosen"] for note in notes] == [n == chosen for n in range(steps + 1)]
    assert [note["objective"] for note in notes] == list(range(steps + 1))


@pytest.mark.parametrize(
    ("dev_wer", "chosen", "steps"),
    [(lambda n: abs(n - 9), 9, 13), (lambda n: 5.0, 4, 4), (lambda n: -n, 40, 40)],
)
def test_with_no_number_optimize_runs_until_dev_stops_improving(work, dev_wer, chosen, steps):
    kept, notes = optimize(
        lambda: 0, lambda n: n + 1, lambda n: (n, {}), None, Stopping(dev_wer), work
    )
    assert (kept, len(notes) - 1) == (chosen, steps)
