"""The file format of models and cached data."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from asrcov.base import InputError, archive, stored

ARRAYS = [
    np.arange(24, dtype=np.float32).reshape(2, 3, 4).transpose(2, 0, 1),
    np.arange(10)[::3],
    np.broadcast_to(np.int8(3), (2, 5)),
    np.array([True, False]),
    np.array([np.nan, -np.inf]),
    np.zeros((0, 13), np.float32),
    np.array(2.5),
    np.zeros(0, np.int32),
]


@stored("archive_test_box")
@dataclass(frozen=True)
class Box:
    content: object
    added_later: int = 7


@pytest.fixture
def path(tmp_path):
    archive.save(tmp_path / "file", Box(np.arange(5)))
    return tmp_path / "file"


def rewrite(path, old, new):
    """Alter a file, and give it the right checksum."""
    content = path.read_bytes()[:-4]
    assert old in content
    content = content.replace(old, new.ljust(len(old)))
    path.write_bytes(content + zlib.crc32(content).to_bytes(4, "little"))


@pytest.mark.parametrize("read", [archive.load, archive.view])
def test_values_come_back_with_their_types(path, read):
    plain = (
        None,
        True,
        2**70,
        0.1,
        -np.inf,
        "naïve\n",
        Path("a/b"),
        [(), []],
        {"array": {"list": 0}},
    )
    archive.save(path, Box(Box(plain)))
    assert repr(read(path)) == repr(Box(Box(plain)))


@pytest.mark.parametrize("read", [archive.load, archive.view])
def test_arrays_come_back_as_kernels_take_them(path, read):
    archive.save(path, ARRAYS)
    for found, array in zip(read(path), ARRAYS, strict=True):
        np.testing.assert_array_equal(found, array, strict=True)
        assert found.flags.c_contiguous and found.flags.aligned and found.flags.writeable


def test_writing_to_a_view_leaves_the_file_alone(path):
    archive.view(path).content[:] = 9
    assert archive.load(path).content.tolist() == [0, 1, 2, 3, 4]


def test_every_cut_and_every_flipped_byte_is_noticed(path):
    whole = path.read_bytes()
    assert archive.is_intact(path)
    for place, byte in enumerate(whole):
        for content in (whole[:place], whole[:place] + bytes([byte ^ 1]) + whole[place + 1 :]):
            path.write_bytes(content)
            assert not archive.is_intact(path)
            with pytest.raises(InputError, match=r"not a model|cut short or altered"):
                archive.load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"format_version": 1', b'"format_version": 9', "Upgrade asrcov"),
        (b'"archive_test_box"', b'"os.system"', "unknown kind of data"),
        (b'"<i8"', b'"|O"', "altered"),
        (b"[5]", b"[9]", "altered"),
    ],
)
def test_content_that_cannot_be_read_is_explained(path, old, new, message):
    rewrite(path, old, new)
    with pytest.raises(InputError, match=message):
        archive.load(path)


def test_a_field_added_since_takes_its_default(path):
    rewrite(path, b', "added_later": 7', b"")
    assert archive.load(path).added_later == 7


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path):
    def pieces():
        yield b"half"
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        archive.write_atomically(path, pieces())
    with pytest.raises(TypeError, match="@stored"):
        archive.save(path, {1, 2})
    assert list(path.parent.iterdir()) == [path]
    assert archive.is_intact(path)


def test_a_missing_file_is_named(tmp_path):
    assert not archive.is_intact(tmp_path / "absent")
    with pytest.raises(InputError, match=r"absent.*Check the path"):
        archive.load(tmp_path / "absent")
