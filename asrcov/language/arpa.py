"""Reading language models in the ARPA text format."""

import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.errors import InputError
from asrcov.base.text import read_lines
from asrcov.language.ngram import END, LN_10, MAX_ORDER, NEVER, START, UNKNOWN, NgramModel

MAX_NGRAMS = 100_000_000

_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_BLOCK_LINES = 256
_MARKS = (START, END, UNKNOWN)
_IMPLIED = {START: "-99 <s>", END: "0 </s>"}  # In a model with no </s>, ending is free.
_CUT_SHORT = "the file ends before \\end\\, so it is cut short. Copy or download it again."

_Line = tuple[int, str]


class _Vocabulary(dict[str, int]):
    """Each word's index. <S>, </S> and <UNK> find their lower-case forms."""

    def __missing__(self, word: str) -> int:
        if (spelled := _spelled(word)) not in self:
            raise KeyError(word)
        return self[spelled]


class _Section(NamedTuple):
    """N-grams of one order, as the file has them."""

    lines: Ints
    labels: Ints
    """(n-grams, order)"""
    weights: Floats
    """(n-grams, 2) The probability and the back-off weight, as base-10 logarithms."""


def read_arpa(path: Path | str) -> NgramModel:
    """Read a back-off model of any order, gzipped or not."""
    path = Path(path)
    lines = read_lines(path)
    counts, (number, heading) = _read_counts(path, lines)
    ids, sections = _Vocabulary(), []
    for order, count in enumerate(counts, 1):
        if heading.strip().lower() == f"\\{order}-grams:":
            blocks, (number, heading) = _read_section(path, lines, order, count, ids)
        elif count:
            raise InputError.at(path, number, f"\\{order}-grams: should start here. Add it.")
        if order == 1:
            missing = [(0, line) for mark, line in _IMPLIED.items() if mark not in ids]
            blocks += [_parse([line], order, ids) for line in missing]
        if count:
            sections.append(_Section(*map(np.concatenate, zip(*blocks, strict=True))))
    if heading.strip().lower() != "\\end\\":
        problem = f"\\end\\ should follow the {len(counts)}-grams. Correct the header's counts."
        raise InputError.at(path, number, problem)
    for _ in lines:  # A gzip file's checksum is verified only at its end.
        pass
    if counts[-1]:  # Nothing backs off from the highest order, whatever weights it lists.
        sections[-1].weights[:, 1] = 0
    return _assemble(path, tuple(ids), sections)


def _spelled(word: str) -> str:
    return word.lower() if word.lower() in _MARKS else word


def _read_counts(path: Path, lines: Iterator[_Line]) -> tuple[list[int], _Line]:
    """Return the header's counts, and the line that follows them."""
    counts: list[int] = []
    started = False
    for number, line in lines:
        text = line.strip().lower()
        if started and (count := _COUNT.fullmatch(text)):
            counts.append(int(count[2]))
            if int(count[1]) != len(counts):
                problem = f"the count of {len(counts)}-grams should come here. Add it."
                raise InputError.at(path, number, problem)
            if len(counts) > MAX_ORDER or sum(counts) > MAX_NGRAMS:
                problem = f"the limits are order {MAX_ORDER} and {MAX_NGRAMS:,} n-grams. Prune it."
                raise InputError.at(path, number, problem)
        elif counts and counts[0]:
            return counts, (number, line)
        else:
            started, counts = text == "\\data\\", []
    problem = "no \\data\\ line is followed by counts of n-grams. Give a model in ARPA format."
    raise InputError.at(path, None, _CUT_SHORT if counts else problem)


def _read_section(
    path: Path, lines: Iterator[_Line], order: int, count: int, ids: _Vocabulary
) -> tuple[list[_Section], _Line]:
    """Return a section in blocks, and the heading that follows it."""
    blocks, body = [], islice(lines, count)
    header = f"the header counts {count:,} {order}-grams"
    while block := list(islice(body, _BLOCK_LINES)):
        try:
            blocks.append(_parse(block, order, ids))
        except (KeyError, ValueError):
            (number, text), problem = next(_faults(block, order, ids))
            if text.lstrip()[0] == "\\":
                problem = f"{header}, but they end sooner. Correct the count."
            elif number == block[-1][0] and next(lines, None) is None:
                problem = _CUT_SHORT
            raise InputError.at(path, number, problem) from None
    if (heading := next(lines, None)) is None:
        raise InputError.at(path, None, _CUT_SHORT)
    if heading[1].lstrip()[0] != "\\":
        raise InputError.at(path, heading[0], f"{header}, but more follow. Correct the count.")
    return blocks, heading


def _parse(block: list[_Line], order: int, ids: _Vocabulary) -> _Section:
    """Convert lines column by column, which is faster than one by one."""
    numbers, texts = zip(*block, strict=True)
    rows = list(map(str.split, texts))
    if not set(map(len, rows)) <= {order + 1, order + 2}:
        raise ValueError
    columns = [*zip_longest(*rows, fillvalue="0"), ["0"] * len(rows)]
    weights = np.array([columns[0], columns[order + 1]], np.float64)
    if order == 1:
        for word in columns[1]:
            ids.setdefault(_spelled(word), len(ids))
    labels = [list(map(ids.__getitem__, column)) for column in columns[1 : order + 1]]
    return _Section(np.array(numbers), np.array(labels, np.int32).T, weights.T)


def _faults(block: list[_Line], order: int, ids: _Vocabulary) -> Iterator[tuple[_Line, str]]:
    for line in block:
        try:
            _parse([line], order, ids)
        except KeyError as error:
            yield line, f"{error} is not among the 1-grams. Add it there, or remove the line."
        except ValueError:
            yield line, f"this is not a number, a {order}-gram and an optional number. Correct it."


def _assemble(path: Path, words: tuple[str, ...], sections: list[_Section]) -> NgramModel:
    """Build the trie order by order. A pruned prefix returns with its backed-off probability."""
    zero = np.zeros(1, np.float32)
    model = NgramModel(words, np.array([-1], np.int32), np.zeros(1, np.int32), zero, zero)
    prefixes = [np.zeros(len(section.lines), np.int64) for section in sections]
    while sections:  # Those of this order and above, and the node that each n-gram has reached.
        position = model.order
        wanted = [
            nodes * len(words) + section.labels[:, position]
            for nodes, section in zip(prefixes, sections, strict=True)
        ]
        keys, inverse = np.unique(np.concatenate(wanted), return_inverse=True)
        places = np.split(inverse, np.cumsum([len(own) for own in wanted[:-1]], dtype=int))
        parents, labels = np.divmod(keys, len(words))
        weights = np.full((len(keys), 2), [np.nan, 0], np.float32)
        if sections[0].labels.shape[1] == position + 1:
            listed = places.pop(0)
            weights[listed] = _checked_weights(path, sections.pop(0), listed)
        prefixes = [len(model.parents) + own for own in places]
        if (pruned := np.isnan(weights[:, 0])).any():
            weights[pruned, 0] = model.predict(parents[pruned], labels[pruned])[0]
        model = NgramModel(
            words,
            np.append(model.parents, parents.astype(np.int32)),
            np.append(model.labels, labels.astype(np.int32)),
            np.append(model.log_probabilities, weights[:, 0]),
            np.append(model.log_backoffs, weights[:, 1]),
        )
    return model


def _checked_weights(path: Path, section: _Section, places: Ints) -> Floats:
    """Return a section's weights as natural logarithms, (n-grams, 2)."""
    weights = section.weights
    repeated = np.ones(len(places), bool)
    repeated[np.unique(places, return_index=True)[1]] = False
    for faulty, problem in (
        (repeated, "this n-gram is listed twice. Remove one."),
        (~(weights[:, 0] <= 1e-3), "the probability is not a log10 of at most 0. Correct it."),
        (~(weights[:, 1] <= 100), "the back-off weight is not a log10 of at most 100. Correct it."),
    ):
        if faulty.any():
            raise InputError.at(path, int(section.lines[faulty.argmax()]), problem)
    return np.clip(weights, NEVER / LN_10, [0, np.inf]) * LN_10
