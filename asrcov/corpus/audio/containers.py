"""Opening audio files, with the checks and the one repair that libsndfile leaves out."""

import contextlib
import functools
import io
import os
import re
import shlex
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import soundfile

from asrcov.base.errors import InputError
from asrcov.corpus.audio.fingerprints import file_fingerprint

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

AUDIO_SUFFIXES = frozenset(
    {".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".aif", ".aiff", ".au", ".caf"}
    | {".m4a", ".aac", ".wma", ".webm"}  # Unreadable, but better refused than overlooked.
)
SAMPLE_RATES = range(1_000, 768_001)
CUT_SHORT = "the audio is cut short or damaged. Copy or record it again."

# A program that writes to a pipe cannot know the length, and puts 0 or about 2 or 4 GiB.
_UNKNOWN_LENGTHS = (range(1), range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 2**32))
_LONGEST_OGG_PAGE = 65_307
_TRAILING_TAG_BYTES = 1024


@contextlib.contextmanager
def open_sound(path: Path) -> Iterator[soundfile.SoundFile]:
    """Open an audio file. Any failure to open or read it becomes an InputError."""
    try:
        with path.open("rb") as file:
            empty_length_at = _inspect(path, file)
        with contextlib.ExitStack() as stack:
            source = (
                stack.enter_context(_UnboundedWave(path, empty_length_at))
                if empty_length_at
                else os.fsencode(path)
            )
            yield stack.enter_context(_open(path, source))
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Check the path.") from None
    except soundfile.SoundFileError:
        raise InputError.at(path, None, CUT_SHORT) from None


def skip(sound: soundfile.SoundFile, samples: int) -> None:
    """Move forward from the start. An MP3 decoder needs a run-up to give the right samples."""
    run_up = min(samples, sound.samplerate) if sound.format == "MP3" else 0
    if samples > run_up:
        sound.seek(samples - run_up)
    sound.read(run_up, dtype="float32")


def states_its_length(path: Path, sound: soundfile.SoundFile) -> bool:
    """Return False for an MP3 file with no Xing header, whose length is only estimated."""
    if sound.format != "MP3":
        return True
    with path.open("rb") as file:
        return bool(re.search(rb"(Xing|Info)\0\0\0", file.read(2**20)))


def _open(path: Path, source: bytes | io.FileIO) -> soundfile.SoundFile:
    convert = f"Convert it: ffmpeg -i {shlex.quote(str(path))} converted.wav"
    try:
        sound = _Stream(source)
    except (soundfile.SoundFileError, TypeError):  # The second is for headerless `.raw` files.
        problem = f"this is not audio in a known format, or its header is damaged. {convert}"
        raise InputError.at(path, None, problem) from None
    usable = sound.samplerate in SAMPLE_RATES and sound.frames < 2**40
    if usable and (
        states_its_length(path, sound) or _estimate_reaches_the_end(path, file_fingerprint(path))
    ):
        return sound
    sound.close()
    problem = f"its header gives no usable length or sample rate. {convert}"
    raise InputError.at(path, None, problem)


@functools.lru_cache
def _estimate_reaches_the_end(path: Path, fingerprint: str) -> bool:
    """Decode once per content: libsndfile stops at its estimate, which may be too early."""
    with path.open("rb") as file, _Stream(file) as sound:
        for left in range(sound.frames, 0, -(2**16)):  # Asking for more would move the file on.
            sound.read(min(left, 2**16), dtype="float32")
        return path.stat().st_size - file.tell() <= _TRAILING_TAG_BYTES


def _inspect(path: Path, file: BinaryIO) -> int | None:
    """Refuse a file that is cut short, and return where a WAV header has a length of 0."""
    size, start = os.fstat(file.fileno()).st_size, file.read(1024)
    promised, empty_length_at = size, None
    if start.startswith(b"RIFF"):
        position, length = _chunk(file, b"data", "<")
        if not any(length in lengths for lengths in _UNKNOWN_LENGTHS):
            promised = position + length
        elif length == 0 and not re.fullmatch(rb"LIST|id3 |", file.read(4)):
            empty_length_at = position - 4
    elif start.startswith(b"FORM"):
        promised = sum(_chunk(file, b"SSND", ">"))
    elif start.startswith(b"NIST_1A"):
        promised = _sphere_size(path, start)
    elif start.startswith(b"OggS"):
        promised = _ogg_size(file, size)
    if promised > size:
        raise InputError.at(path, None, CUT_SHORT)
    return empty_length_at


def _chunk(file: BinaryIO, wanted: bytes, byte_order: str) -> tuple[int, int]:
    """Return the position and stated length of a chunk's content, or zeros if there is none."""
    file.seek(12)
    while len(header := file.read(8)) == 8:
        name, length = struct.unpack(f"{byte_order}4sI", header)
        if name == wanted:
            return file.tell(), length
        if not name.isascii() or b"\0" in name:
            break
        file.seek(length + length % 2, os.SEEK_CUR)
    file.seek(0, os.SEEK_END)
    return 0, 0


def _sphere_size(path: Path, header: bytes) -> int:
    if b"shorten" in header:
        command = f"sph2pipe -f wav {shlex.quote(str(path))} converted.wav"
        problem = f"this SPHERE file is compressed with shorten. Convert it: {command}"
        raise InputError.at(path, None, problem)
    size = 1
    for field in (b"sample_count", b"sample_n_bytes", b"channel_count"):
        found = re.search(field + rb" -\w+ (\d+)", header)
        size *= int(found[1]) if found else 1
    return 1024 + size


def _ogg_size(file: BinaryIO, size: int) -> int:
    """Return where the last page ends, or more than `size` if no page closes the stream."""
    start = file.seek(max(0, size - _LONGEST_OGG_PAGE))
    tail = file.read()
    page = tail.rfind(b"OggS\0\x04")
    if page < 0 or len(tail) < page + 27:
        return size + 1
    segments = tail[page + 26]
    return start + page + 27 + segments + sum(tail[page + 27 : page + 27 + segments])


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    """Stops soundfile from seeking after every read, which makes an MP3 decoder lose its state."""

    def seekable(self) -> bool:
        return False


class _UnboundedWave(io.FileIO):
    """A WAV file whose length of 0 reads as 0xFFFFFFFF, which libsndfile takes as 'to the end'."""

    def __init__(self, path: Path, length_at: int) -> None:
        super().__init__(path)
        self._length_at = length_at

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        first = self._length_at - self.tell()
        count = super().readinto(buffer) or 0
        for index in range(max(first, 0), min(first + 4, count)):
            memoryview(buffer)[index] = 0xFF
        return count
