"""Reading language models in the ARPA text format, one order at a time."""

import gzip
import logging
import re
import zlib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from asrcov.base import InputError, Ints, canonical
from asrcov.base.text import check_line, read_blocks
from asrcov.language.arpa_scanner import (
    MOST_LOG_BACKOFF,
    MOST_LOG_PROBABILITY,
    Section,
    WordTable,
    scan,
)
from asrcov.language.ngram import END, LN_10, MAX_ORDER, NEVER, START, UNKNOWN, NgramModel

log = logging.getLogger(__name__)

MAX_NGRAMS = 200_000_000

_ANNOUNCED_NGRAMS = 10_000_000
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_MARKS = {
    "".join(letters): mark
    for mark in (START, END, UNKNOWN)
    for letters in product(*zip(mark, mark.upper(), strict=True))
}
_IMPLIED = {START: NEVER, END: 0.0}  # In a model with no </s>, ending is free.
_CUT_SHORT = "the file ends before \\end\\, so it is cut short. Copy or download it again."


def read_arpa(path: Path | str) -> NgramModel:
    """Read a back-off model of any order, gzipped or not."""
    reader = _Reader(Path(path))
    counts, heading = reader.read_header()
    if sum(counts) >= _ANNOUNCED_NGRAMS:
        log.info("Reading %s n-grams from %s", f"{sum(counts):,}", path)
    for order, count in enumerate(counts, 1):
        if heading == f"\\{order}-grams:":
            heading = reader.read_section(order, count, highest=order == len(counts))
        elif count:
            raise reader.error(f"\\{order}-grams: should start here. Add it.")
    if heading != "\\end\\":
        problem = f"\\end\\ should follow the {len(counts)}-grams. Correct the header's counts."
        raise reader.error(problem)
    for _ in reader:  # A gzip file's checksum is verified only at its end.
        pass
    return reader.model


def check_arpa_header(path: Path) -> None:
    """Refuse at once a file that is not an ARPA model, or is too large."""
    _Reader(path).read_header()


class _Reader(Iterator[str]):
    """A place in a file, and the model so far. As an iterator it gives the lines with any text."""

    model: NgramModel

    def __init__(self, path: Path) -> None:
        if problem := foreign_format(path):
            raise InputError.at(path, None, problem)
        self._path, self._blocks = path, read_blocks(path)
        self._block, self._start, self._number, self._written = b"", 0, 0, ""
        self._ids: dict[str, int] = {}
        self._spellings: dict[str, int] = {}  # Words as they are written, if that is different.

    def __next__(self) -> str:
        while True:
            if self._start == len(self._block):
                self._block, self._start = next(self._blocks)[1].encode(), 0
            end = self._block.index(b"\n", self._start)
            self._written = self._block[self._start : end].decode()
            self._start, self._number = end + 1, self._number + 1
            check_line(self._path, self._number, self._written)
            if text := canonical(self._written).strip():
                return text

    def error(self, problem: str) -> InputError:
        return InputError.at(self._path, self._number, problem)

    def read_header(self) -> tuple[list[int], str]:
        """Return the counts, and the line that follows them."""
        counts: list[int] = []
        started = False
        for text in map(str.lower, self):
            if started and (count := _COUNT.fullmatch(text)):
                counts.append(int(count[2]))
                if int(count[1]) != len(counts):
                    raise self.error(f"the count of {len(counts)}-grams should come here. Add it.")
                if len(counts) > MAX_ORDER or sum(counts) > MAX_NGRAMS:
                    limits = f"order {MAX_ORDER} and {MAX_NGRAMS:,} n-grams"
                    found = f"order {len(counts)} brings it to {sum(counts):,}"
                    raise self.error(f"the limits are {limits}, and {found}. Prune the model.")
            elif counts and counts[0]:
                return counts, text
            else:
                started, counts = text == "\\data\\", []
        problem = "no \\data\\ line is followed by counts of n-grams. Give a model in ARPA format."
        raise InputError.at(self._path, None, _CUT_SHORT if counts else problem)

    def read_section(self, order: int, count: int, highest: bool) -> str:
        """Add a section to the model, and return the heading that follows it."""
        section, row = Section.empty(order, count), 0
        table = WordTable.of(self._spellings | self._ids) if order > 1 else None
        header = f"the header counts {count:,} {order}-grams"
        while True:
            if table:
                block, before = np.frombuffer(self._block, np.uint8), row
                self._start, row = scan(block, self._start, self._number + 1, table, section, row)
                self._number += row - before
            if (text := next(self, None)) is None:
                raise InputError.at(self._path, None, _CUT_SHORT)
            if (text[0] == "\\") != (row == count):
                found = "more follow" if row == count else "they end sooner"
                raise self.error(f"{header}, but {found}. Correct the count.")
            if row == count:
                break
            self._parse(text, section, row, highest)
            row += 1
        if highest:  # Nothing backs off from the highest order, whatever weights it lists.
            section.log_backoffs[:] = 0
        if order == 1:
            self._add_unigrams(section)
        elif count:
            self._add(section)
        return text.lower()

    def _parse(self, text: str, section: Section, row: int, highest: bool) -> None:
        """Read a line in any dialect, or say what is wrong with it."""
        order, fields = len(section.labels), text.split()
        words = [_MARKS.get(word, word) for word in fields[1 : order + 1]]
        try:
            weights = fields[order + 1 :] or ["0"] * (len(words) == order)
            probability, backoff = map(float, [fields[0], *weights])
            if order == 1:
                self._learn(words[0], row, len(fields))
            section.labels[:, row] = [self._ids[word] for word in words]
        except InputError:
            raise
        except (KeyError, ValueError) as error:
            problem = f"this is not a number, a {order}-gram and an optional number. Correct it."
            if isinstance(error, KeyError):
                problem = f"{error} is not among the 1-grams. Add it there, or remove the line."
            number, is_last = self._number, next(self, None) is None
            raise InputError.at(self._path, number, _CUT_SHORT if is_last else problem) from None
        if not probability <= MOST_LOG_PROBABILITY:
            raise self.error("the probability is not a log10 of at most 0. Correct it.")
        if not (highest or backoff <= MOST_LOG_BACKOFF):
            raise self.error("the back-off weight is not a log10 of at most 100. Correct it.")
        section.lines[row] = self._number
        section.log_probabilities[row] = max(min(probability, 0) * LN_10, NEVER)
        section.log_backoffs[row] = 0 if highest else max(backoff * LN_10, NEVER)

    def _learn(self, word: str, label: int, fields: int) -> None:
        if self._ids.setdefault(word, label) != label:
            raise self.error("this n-gram is listed twice. Remove one.")
        if len(written := self._written.split()) == fields and written[1] != word:
            self._spellings[written[1]] = label

    def _add_unigrams(self, section: Section) -> None:
        implied = [value for mark, value in _IMPLIED.items() if mark not in self._ids]
        for mark in _IMPLIED:
            self._ids.setdefault(mark, len(self._ids))
        size = len(self._ids)
        self.model = NgramModel(
            tuple(self._ids),
            np.array([-1] + [0] * size, np.int32),
            np.array([0, *range(size)], np.int32),
            np.concatenate([[0], section.log_probabilities, implied]).astype(np.float32),
            np.pad(section.log_backoffs, (1, len(implied))),
        )

    def _add(self, section: Section) -> None:
        """Sort a section into the trie. A pruned prefix returns with its backed-off probability."""
        parents = 1 + section.labels[0]
        for labels in section.labels[1:-1]:
            if (absent := (found := self.model.children(parents, labels)) < 0).any():
                self.model = _with_prefixes(self.model, parents[absent], labels[absent])
                found = self.model.children(parents, labels)
            parents = found
        labels = section.labels[-1]
        rows = np.argsort(_keys(self.model, parents, labels), kind="stable").astype(np.int32)
        parents, labels = parents[rows], labels[rows]
        if (repeats := (np.diff(parents) == 0) & (np.diff(labels) == 0)).any():
            line = int(section.lines[rows[1:][repeats]].min())
            raise InputError.at(self._path, line, "this n-gram is listed twice. Remove one.")
        self.model = NgramModel(
            self.model.words,
            np.append(self.model.parents, parents),
            np.append(self.model.labels, labels),
            np.append(self.model.log_probabilities, section.log_probabilities[rows]),
            np.append(self.model.log_backoffs, section.log_backoffs[rows]),
        )


def _keys(model: NgramModel, parents: Ints, labels: Ints) -> Ints:
    """Return numbers that sort as nodes do."""
    return parents.astype(np.int64) * len(model.words) + labels


def _with_prefixes(model: NgramModel, parents: Ints, labels: Ints) -> NgramModel:
    """Return the model with more n-grams of one order, which change no probability."""
    keys = np.unique(_keys(model, parents, labels))
    parents, labels = np.divmod(keys, len(model.words))
    places = np.searchsorted(_keys(model, model.parents, model.labels), keys)
    moved = model.parents + np.searchsorted(places, model.parents, side="right").astype(np.int32)
    return NgramModel(
        model.words,
        np.insert(moved, places, parents),
        np.insert(model.labels, places, labels),
        np.insert(model.log_probabilities, places, model.predict(parents, labels)[0]),
        np.insert(model.log_backoffs, places, 0),
    )


# Telling what a file is, when it is given as an ARPA model and is not one.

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
