"""The one reader of users' text files, whatever their encoding, compression and line ends."""

import codecs
import gzip
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from asrcov.base.errors import InputError

MAX_LINE_CHARACTERS = 1_000_000
MAX_TEXT_BYTES = 8 * 2**30
"""The most that a file may hold once decompressed."""

_BLOCK_BYTES = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc", "'")
    | dict.fromkeys("\u00a0\u2007\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\u00ad", "")
)


def canonical(text: str) -> str:
    """Return text with composed accents, straight apostrophes and ordinary spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN))


def read_lines(path: Path, *, verbatim: bool = False) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank with its number, without its line end.

    Lines are made `canonical` unless `verbatim`, which is for files that hold paths.
    """
    for first, block in read_blocks(path):
        for number, line in enumerate(block.split("\n"), first):
            check_line(path, number, line)
            if (line := line if verbatim else canonical(line)) and not line.isspace():
                yield number, line


def read_blocks(path: Path) -> Iterator[tuple[int, str]]:
    """Yield runs of whole lines, unchecked and each ended by LF, with the first one's number."""
    number, rest = 1, ""
    for block in decoded_blocks(path):
        text = rest + block
        held = "\r" if text.endswith("\r") else ""  # It may be the first half of a CRLF.
        lines, end, rest = _unified(text.removesuffix(held)).rpartition("\n")
        rest += held
        if end:
            yield number, lines + end
            number += lines.count("\n") + 1
        check_line(path, number, rest)


def _unified(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def check_line(path: Path, number: int, line: str) -> None:
    if len(line) > MAX_LINE_CHARACTERS:
        problem = f"the line has over {MAX_LINE_CHARACTERS:,} characters. Break it into lines."
        raise InputError.at(path, number, problem)
    if "\0" in line:
        raise InputError.at(path, number, "this is not text. Give a text file, saved as UTF-8.")
    if "\x1b" in line:
        problem = "the line has a terminal's escape code. Save the text again without colour."
        raise InputError.at(path, number, problem)


def decoded_blocks(path: Path) -> Iterator[str]:
    """Yield the file's text in pieces, and a last line end."""
    decoder, lines = None, 1
    try:
        for block in _blocks(path):
            decoder = decoder or codecs.getincrementaldecoder(_encoding(block))()
            text = decoder.decode(block)
            lines += text.count("\n")
            yield text
        yield (decoder.decode(b"", final=True) if decoder else "") + "\n"
    except UnicodeDecodeError as error:
        line = lines + _unified(error.object[: error.start].decode("latin-1")).count("\n")
        problem = (
            f"byte 0x{error.object[error.start]:02X} is not {error.encoding.upper()}, so the file "
            "may be in a legacy encoding such as Windows-1252. Save it as UTF-8."
        )
        raise InputError.at(path, line, problem) from None


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > max(len(start[:400]) // 20, 4 * min(even, odd)):  # UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _blocks(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            size = 0
            while block := stream.read(_BLOCK_BYTES):
                if (size := size + len(block)) > MAX_TEXT_BYTES:
                    problem = f"it holds over {MAX_TEXT_BYTES:,} bytes of text. Split or prune it."
                    raise InputError.at(path, None, problem)
                yield block
    except (EOFError, gzip.BadGzipFile, zlib.error):
        problem = "the gzip data is cut short or damaged. Copy or download the file again."
        raise InputError.at(path, None, problem) from None
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Check the path.") from None


def key_of(override: str) -> str:
    """Return the key of a setting that was typed as `key=value`."""
    return override.partition("=")[0].lstrip("+~")


def value_of(override: str) -> str:
    return override.partition("=")[2]
