"""Telling what a file is, when it is given as an ARPA model and is not one."""

import gzip
import re
import zlib
from pathlib import Path

_PEEKED_BYTES = 4096
_SOURCE = "Give the ARPA file that it was built from."
_UNPACK = "Unpack it, and give the ARPA file, plain or gzipped."
_SPHINX = "Convert it with `sphinx_lm_convert -ofmt arpa`."
_KINDS = (
    (rb"mmap lm http://kheafield", "a KenLM binary model", _SOURCE),
    (rb"Trie Language Model|.{4}Darpa Trigram LM", "a Sphinx binary model", _SPHINX),
    (rb"SRILM_BINARY_NGRAM", "an SRILM binary model", "Convert it with `ngram -write-lm`."),
    (rb"Q?blmtI? +\d", "an IRSTLM binary model", "Convert it with `compile-lm --text=yes`."),
    (rb"\s*[iq]ARPA\s*\n", "in IRSTLM's own format", "Convert it with `compile-lm --text=yes`."),
    (rb"\xd6\xfd\xb2\x7e", "an OpenFst binary graph", _SOURCE),
    (rb"\0B<", "a Kaldi binary model", _SOURCE),
    (rb"ASRCOV\r\n", "an asrcov model", "Give a language model."),
    (rb"#JSGF", "a JSGF grammar", "Give an n-gram model, or a list of words in its place."),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with `git lfs pull`."),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "Download the model itself."),
    (rb"\xfd7zXZ\0", "xz data", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "bzip2 data", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "Zstandard data", _UNPACK),
    (rb"\x1f\x8b", "gzipped twice", _UNPACK),
    (rb"PK\x03\x04", "a zip archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
)


def foreign_format(path: Path) -> str | None:
    """Return what a file is and what to do about it, if its first bytes show that it is not ARPA.

    What cannot be opened is left for the reader to report, and a pipe can be read only once.
    """
    try:
        if not path.is_file():
            return None
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            start = stream.read(_PEEKED_BYTES)
    except (OSError, EOFError, zlib.error):
        return None
    for pattern, kind, remedy in _KINDS:
        if re.match(pattern, start, re.DOTALL):
            return f"this is {kind}, not ARPA text. {remedy}"
    if _is_binary(start):
        return "this is binary data, not ARPA text. Give the model in the ARPA format."
    return None


def _is_binary(start: bytes) -> bool:
    """Return whether there are control codes however the bytes are read, and no ARPA header."""
    texts = [start.decode(name, "ignore") for name in ("latin-1", "utf-16-le", "utf-16-be")]
    if any("\\data\\" in text.replace("\0", "").lower() for text in texts):
        return False
    controls = [re.search("[\0-\x08\x0e-\x1a]", text) for text in texts]
    return bool(controls[0]) and (all(controls) or not any(" " in text for text in texts[1:]))
