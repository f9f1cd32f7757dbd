"""Language models in the ARPA text format."""

import gzip
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.errors import InputError
from asrcov.base.text import read_lines
from asrcov.language.ngram import END, MAX_ORDER, NEVER, START, UNKNOWN, NgramModel

MAX_NGRAMS = 100_000_000

_LN_10 = math.log(10)
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_MARKS = (START, END, UNKNOWN)
_CUT_SHORT = "the file ends before \\end\\, so it is cut short. Copy or download it again."

_Lines = Iterator[tuple[int, str]]


@dataclass
class _Section:
    """The n-grams of one order as the file has them, in base-10 logarithms."""

    order: int
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    labels: "array[int]" = field(default_factory=lambda: array("i"))
    weights: "array[float]" = field(default_factory=lambda: array("f"))
    """Each n-gram's probability and then its back-off weight."""

    def add(self, number: int, labels: list[int], probability: float, backoff: float) -> None:
        self.lines.append(number)
        self.labels.fromlist(labels)
        self.weights.fromlist([probability, backoff])

    def column(self, position: int) -> Ints:
        return np.asarray(self.labels)[position :: self.order]


def read_arpa(path: Path | str) -> NgramModel:
    """Read a back-off model of any order, gzipped or not."""
    path = Path(path)
    lines = read_lines(path)
    counts, number, heading = _read_counts(path, lines)
    ids: dict[str, int] = {}
    sections = []
    for order, count in enumerate(counts, 1):
        section = _Section(order)
        opening = number
        if heading == f"\\{order}-grams:":
            number, heading = _read_section(path, lines, section, ids, count)
        elif count:
            raise InputError.at(path, number, f"\\{order}-grams: should start here. Add it.")
        if len(section.lines) != count:
            raise _miscount(path, opening, order, count, f"{len(section.lines):,}")
        sections.append(section)
    if heading != "\\end\\":
        problem = f"\\end\\ should follow the {len(counts)}-grams. Correct the header's counts."
        raise InputError.at(path, number, problem)
    for _ in lines:  # A gzip file's checksum is verified only at its end.
        pass

    # The format never backs off from its highest order, whatever weights are listed there.
    np.asarray(sections[-1].weights)[1::2] = 0
    words = list(ids)
    for mark, probability in ((START, -99.0), (END, 0.0)):  # With no </s>, ending is free.
        if mark not in ids:
            sections[0].add(0, [len(words)], probability, 0.0)
            words.append(mark)
    return _assemble(path, tuple(words), [section for section in sections if section.lines])


def _spelled(word: str) -> str:
    return word.lower() if word.lower() in _MARKS else word


def _read_counts(path: Path, lines: _Lines) -> tuple[list[int], int, str]:
    """Return the header's counts, and the line that follows them with its number."""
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
            return counts, number, text
        else:
            started, counts = text == "\\data\\", []
    problem = "no \\data\\ line is followed by counts of n-grams. Give a model in ARPA format."
    raise InputError.at(path, None, _CUT_SHORT if counts else problem)


def _read_section(
    path: Path, lines: _Lines, section: _Section, ids: dict[str, int], count: int
) -> tuple[int, str]:
    """Fill a section, and return the heading that follows it with its line number."""
    order, number = section.order, 0
    for number, line in lines:
        fields = line.split()
        if fields[0][0] == "\\":
            return number, line.strip().lower()
        if len(section.lines) == count:
            raise _miscount(path, number, order, count, "more")
        try:
            (backoff,) = fields[order + 1 :] or ["0"]
            if order == 1:
                index = ids.setdefault(_spelled(fields[1]), len(ids))
                section.add(number, [index], float(fields[0]), float(backoff))
                continue
            try:
                labels = [ids[fields[place]] for place in range(1, order + 1)]
            except KeyError:
                labels = [ids[_spelled(fields[place])] for place in range(1, order + 1)]
            section.add(number, labels, float(fields[0]), float(backoff))
        except (ValueError, IndexError, KeyError) as error:
            if next(lines, None) is None:
                break
            problem = (
                f'"{error.args[0]}" is not among the 1-grams. Add it there, or remove the line.'
                if isinstance(error, KeyError)
                else f"this is not a number, a {order}-gram and an optional number. Correct it."
            )
            raise InputError.at(path, number, problem) from None
    raise InputError.at(path, number, _CUT_SHORT)


def _miscount(path: Path, number: int, order: int, count: int, found: str) -> InputError:
    problem = f"the header counts {count:,} {order}-grams, but there are {found}. Correct it."
    return InputError.at(path, number, problem)


def _assemble(path: Path, words: tuple[str, ...], sections: list[_Section]) -> NgramModel:
    """Build the trie order by order. A pruned prefix returns with its backed-off probability."""
    zero = np.zeros(1, np.float32)
    model = NgramModel(words, np.array([-1], np.int32), np.zeros(1, np.int32), zero, zero)
    prefixes = [np.zeros(len(section.lines), np.int64) for section in sections]
    for order in range(1, sections[-1].order + 1):
        longer = [index for index, section in enumerate(sections) if section.order >= order]
        wanted = [prefixes[i] * len(words) + sections[i].column(order - 1) for i in longer]
        keys = np.unique(np.concatenate(wanted))
        for index, own in zip(longer, wanted, strict=True):
            prefixes[index] = len(model.parents) + np.searchsorted(keys, own)
        parents, labels = np.divmod(keys, len(words))
        weights = np.full((len(keys), 2), [np.nan, 0], np.float32)
        if (section := sections[longer[0]]).order == order:
            places = prefixes[longer[0]] - len(model.parents)
            weights[places] = _checked_weights(path, section, places)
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
    weights = np.asarray(section.weights).reshape(-1, 2)
    repeated = np.ones(len(places), bool)
    repeated[np.unique(places, return_index=True)[1]] = False
    for faulty, problem in (
        (repeated, "this n-gram is listed twice. Remove one."),
        (~(weights[:, 0] <= 1e-3), "the probability is not a log10 of at most 0. Correct it."),
        (~(weights[:, 1] <= 100), "the back-off weight is not a log10 of at most 100. Correct it."),
    ):
        if faulty.any():
            raise InputError.at(path, section.lines[int(faulty.argmax())], problem)
    return np.maximum(weights, NEVER / _LN_10) * _LN_10


def write_arpa(model: NgramModel, path: Path | str) -> None:
    """Write a model, gzipped if the name ends in .gz."""
    opener = gzip.open if Path(path).suffix == ".gz" else open
    with opener(path, "wt", encoding="utf-8", newline="\n") as file:
        file.write("\\data\\\n")
        file.writelines(f"ngram {order}={size}\n" for order, size in enumerate(model.sizes, 1))
        texts = [""]
        for order, level in enumerate(model.levels, 1):
            file.write(f"\n\\{order}-grams:\n")
            for parent, label, probability, backoff in zip(
                model.parents[level].tolist(),
                model.labels[level].tolist(),
                (model.log_probabilities[level] / _LN_10).tolist(),
                (model.log_backoffs[level] / _LN_10).tolist(),
                strict=True,
            ):
                texts.append(f"{texts[parent]} {model.words[label]}".lstrip())
                ending = f"\t{backoff:.7g}\n" if backoff else "\n"
                file.write(f"{probability:.7g}\t{texts[-1]}{ending}")
        file.write("\n\\end\\\n")
