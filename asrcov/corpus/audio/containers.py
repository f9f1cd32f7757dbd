"""Opening audio files, with the checks and the one repair that libsndfile leaves out."""

import contextlib
import functools
import io
import os
import re
import shlex
import struct
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import soundfile

from asrcov.base import InputError
from asrcov.corpus.audio.fingerprints import file_fingerprint

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

COMMON_SUFFIXES = frozenset(
    {".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".aif", ".aiff", ".au", ".caf"}
)
_RARE = "wave w64 rf64 bwf nist aifc snd voc ircam mp2 mpga gsm vox"
_UNREADABLE = (  # Better refused than overlooked.
    "m4a m4b m4v mp4 mov 3gp 3gpp 3g2 3ga amr awb aac ac3 dts wma wmv asf webm weba mkv mka avi "
    "flv mpg mpeg mts ogv spx ape wv tta shn wv1 wv2 ra rm dss ds2 silk raw pcm ul al ulaw alaw"
)
AUDIO_SUFFIXES = COMMON_SUFFIXES | {f".{name}" for name in f"{_RARE} {_UNREADABLE}".split()}
SAMPLE_RATES = range(1_000, 768_001)
CUT_SHORT = "the audio is cut short or damaged. Copy or record it again."

# A program that writes to a pipe cannot know the length, and puts 0 or about 2 or 4 GiB.
_UNKNOWN_LENGTHS = (range(1), range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 2**32))
_SIGNATURES = re.compile(
    rb"(RIF[FX]|RF64)....WAVE|riff\x2e\x91|fLaC|OggS|ID3[\2-\4]|NIST_1A|FORM....AIF|\.snd|caff\0"
    rb"|#!AMR|....ftyp(M4A|mp4|iso|3g|qt)|\x1a\x45\xdf\xa3|\xff[\xf1\xf3\xf9\xfb]",
    re.DOTALL,
)
_LONGEST_OGG_PAGE = 65_307
_TRAILING_TAG_BYTES = 1024
_MISSING_SECONDS = 0.05
_NEAR_SECONDS = 30
_HUSHING = threading.Lock()


@dataclass(frozen=True)
class Header:
    rate: int
    channels: int
    seconds: float
    encoding: str
    """In libsndfile's words, such as `PCM_16`."""


def read_header(path: Path) -> Header:
    with open_sound(path) as sound:
        rate = sound.samplerate
        return Header(rate, sound.channels, sound.frames / rate, sound.subtype)


def is_audio(path: Path) -> bool:
    """Return whether a file's suffix, or else its first bytes, are those of a recording."""
    return path.suffix.lower() in AUDIO_SUFFIXES or bool(_SIGNATURES.match(first_bytes(path)))


def first_bytes(path: Path) -> bytes:
    """Return the start of a regular file, and nothing for anything else."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(512)
    return b""


@contextlib.contextmanager
def open_sound(path: Path) -> Iterator[soundfile.SoundFile]:
    """Open an audio file. Any failure to open or read it becomes an InputError."""
    try:
        if path.is_fifo():
            raise InputError.at(path, None, "a pipe cannot be read twice. Save it to a file.")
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
    """Move forward from the start.

    An MP3 decoder needs a run-up to give the right samples, and prints errors during that.
    """
    if sound.format != "MP3":
        if samples:
            sound.seek(samples)
    elif samples < _NEAR_SECONDS * sound.samplerate:
        sound.read(samples, dtype="float32")
    else:
        with _HUSHING, open(os.devnull, "wb") as nowhere, open(os.dup(2), "wb") as usual:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
            try:
                sound.seek(samples - sound.samplerate)
                sound.read(sound.samplerate, dtype="float32")
            finally:
                os.dup2(usual.fileno(), 2)


def states_its_length(path: Path, sound: soundfile.SoundFile) -> bool:
    """Return False for an MP3 file with no Xing header, whose length is only estimated."""
    if sound.format != "MP3":
        return True
    with path.open("rb") as file:
        return bool(re.search(rb"(Xing|Info)\0\0\0", file.read(2**20)))


def _open(path: Path, source: bytes | io.FileIO) -> soundfile.SoundFile:
    raw = "-f s16le -ar RATE " if path.suffix.lower() in (".raw", ".pcm") else ""
    convert = f"Convert it: ffmpeg {raw}-i {shlex.quote(str(path))} converted.wav"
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
    problem = f"its header gives no usable length. {convert}"
    if sound.samplerate not in SAMPLE_RATES:
        problem = (
            f"its sample rate, {sound.samplerate:,} Hz, is outside the limits of "
            f"{SAMPLE_RATES[0]:,} to {SAMPLE_RATES[-1]:,} Hz. "
            + convert.replace(" converted.wav", " -ar 16000 converted.wav")
        )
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
            promised = position + length - _slack(file)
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


def is_slightly_short(path: Path) -> bool:
    """Whether a WAV file ends before its header says, by too little to be refused."""
    with contextlib.suppress(OSError):
        if first_bytes(path).startswith(b"RIFF"):
            with path.open("rb") as file:
                return 0 < sum(_chunk(file, b"data", "<")) - path.stat().st_size <= _slack(file)
    return False


def _slack(file: BinaryIO) -> int:
    """Return how many bytes a WAV file may lack, as some do in published datasets."""
    file.seek(_chunk(file, b"fmt ", "<")[0] + 8)
    return int(int.from_bytes(file.read(4), "little") * _MISSING_SECONDS)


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
