"""Stages on their own, with functions that only record that they ran."""

import shutil
from dataclasses import dataclass

import numpy as np
import pytest

from asrcov.base import archive
from asrcov.parallel import Threads
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.keys import cache_key


class Chain:
    """`first` writes a file. `second` counts to three, and refers to that file and to its own."""

    def __init__(self, root):
        self.root, self.calls, self.fail_at = root, [], None

    def first(self, work, size):
        self.calls.append("first")
        return work.folder.write("numbers", np.arange(size))

    def second(self, work, numbers):
        def step(files, iteration):
            if iteration == self.fail_at:
                raise ArithmeticError
            self.calls.append(iteration)
            return numbers, work.folder.write("sums", archive.view(files[1]) + 1)

        return work.iterate("count", (numbers, numbers), 3, step)

    def run(self, size=100, fail_at=None):
        """Check the result, as a new process would find it, and return what had to run."""
        self.calls, self.fail_at, cache = [], fail_at, Cache(self.root, Threads(1))
        first = cache.stage("first", self.first, size=size)
        numbers, sums = cache.stage("second", self.second, numbers=first).value
        assert np.array_equal(archive.load(numbers), np.arange(size))
        assert np.array_equal(archive.load(sums), np.arange(size) + 3)
        return self.calls


def test_compilation_is_no_part_of_a_stage_s_seconds(tmp_path, monkeypatch):
    compiling = iter([5.0, 1005.0])
    monkeypatch.setattr("asrcov.pipeline.cache.seconds_compiling", compiling.__next__)
    stage = Cache(tmp_path, Threads(1)).stage("first", Chain(tmp_path).first, size=1)
    assert stage.history[stage.key][1] == 0


def flip(path):
    content = bytearray(path.read_bytes())
    content[-20] ^= 1
    path.write_bytes(content)


every_damage = pytest.mark.parametrize(
    "damage",
    [
        flip,
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: path.write_bytes(b""),
        lambda path: path.unlink(),
    ],
    ids=["flipped", "cut", "emptied", "removed"],
)


def test_only_what_changed_runs_again(cache):
    chain = Chain(cache)
    assert chain.run() == ["first", 0, 1, 2]
    assert chain.run() == []
    assert chain.run(size=50) == ["first", 0, 1, 2]
    assert chain.run() == []


def test_a_finished_stage_keeps_only_what_its_value_needs(cache):
    Chain(cache).run()
    assert sorted(path.name[:4] for path in cache.glob("second-*/*")) == ["sums", "valu"]


def test_a_cache_can_be_moved(cache, tmp_path):
    Chain(cache).run()
    assert Chain(shutil.move(cache, tmp_path / "moved")).run() == []


@every_damage
@pytest.mark.parametrize(
    ("pattern", "again"),
    [
        ("second-*/value", [0, 1, 2]),
        ("second-*/*.data", [0, 1, 2]),
        ("first-*/*.data", ["first"]),
        ("first-*/value", []),
    ],
)
def test_a_damaged_entry_is_made_again_if_it_is_needed(cache, damage, pattern, again):
    chain = Chain(cache)
    chain.run()
    damage(*cache.glob(pattern))
    assert chain.run() == again
    assert chain.run() == []


def test_a_stage_resumes_after_its_last_iteration(cache):
    chain = Chain(cache)
    with pytest.raises(ArithmeticError):
        chain.run(fail_at=2)
    assert chain.run() == [2]


@every_damage
@pytest.mark.parametrize("pattern", ["second-*/*.checkpoint", "second-*/*.data"])
def test_a_damaged_checkpoint_is_ignored(cache, damage, pattern):
    chain = Chain(cache)
    with pytest.raises(ArithmeticError):
        chain.run(fail_at=2)
    damage(*cache.glob(pattern))
    assert chain.run() == [0, 1, 2]


def test_a_file_is_known_by_its_content(tmp_path):
    one, other = tmp_path / "one", tmp_path / "other"
    one.write_text("a")
    other.write_text("a")
    assert cache_key(one) == cache_key(other)
    other.write_text("b")
    assert cache_key(one) != cache_key(other)


def test_settings_that_differ_have_different_keys():
    @dataclass
    class Setting:
        value: object

    values = [1, 1.5, "1", True, None, (1,), {1}, {"a": 1}, {"a": 2}, Setting(1), flip, Chain]
    assert len({cache_key(Setting(value)) for value in values}) == len(values)
    assert cache_key(Setting(100)) == cache_key(Setting(100.0))
