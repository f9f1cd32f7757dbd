"""Words and their pronunciations, and the reader of lexicon files."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from importlib.util import find_spec
from itertools import islice, pairwise, takewhile
from pathlib import Path

import numpy as np

from asrcov.base import (
    Conditions,
    Floats,
    InputError,
    Ints,
    counted,
    offsets_of,
    read_lines,
    stored,
    within,
)
from asrcov.base.invariants import divides
from asrcov.base.normalization import JOINERS, is_tag, lower, normalize, visible

MAX_PRONUNCIATIONS = 5_000_000
MAX_PHONES_PER_WORD = 1_000

Entry = tuple[str, Sequence[str], float]
"""A word, its phones, and their probability."""

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_NUMBER = re.compile(r"\d+|[-+]?(\d*[.,]\d+|\d+\.|\d+([.,]\d*)?[eE][-+]\d+)")
_MOSTLY = 0.8
_OUTPUT_SYMBOL = re.compile(r"\[.*\]")
_PAUSES = ("sp", "sil")
_NON_SPEECH_PHONE = re.compile(r"sil|sp|spn|nsn|<sil>|\+\w+\+", re.IGNORECASE)


@dataclass(frozen=True)
class Pronunciation:
    phones: tuple[str, ...]
    probability: float = 1.0


@stored("lexicon")
@dataclass(frozen=True, eq=False, repr=False)
class Lexicon:
    """Sorted words, each with one or more pronunciations. Build it with `from_entries`."""

    words: tuple[str, ...]
    phones: tuple[str, ...]
    word_offsets: Ints
    """(words + 1,) Where each word's pronunciations start."""
    phone_offsets: Ints
    """(pronunciations + 1,) Where each pronunciation starts in `phone_ids`."""
    phone_ids: Ints
    probabilities: Floats

    @classmethod
    def from_entries(cls, entries: Iterable[Entry]) -> "Lexicon":
        """Gather entries by word. A repeated pronunciation keeps its first probability."""
        table: dict[str, dict[tuple[str, ...], float]] = {}
        for word, phones, probability in entries:
            if problem := _fault(word, phones, probability):
                raise InputError(problem)
            table.setdefault(word, {}).setdefault(tuple(phones), probability)
        words = sorted(table)
        variants = [variant for word in words for variant in table[word]]
        inventory = sorted({phone for variant in variants for phone in variant})
        ids = {phone: index for index, phone in enumerate(inventory)}
        return cls(
            tuple(words),
            tuple(inventory),
            offsets_of([len(table[word]) for word in words]),
            offsets_of([len(variant) for variant in variants]),
            np.array([ids[phone] for variant in variants for phone in variant], np.int32),
            np.array([p for word in words for p in table[word].values()], np.float64),
        )

    @cached_property
    def pronunciations(self) -> Mapping[str, tuple[Pronunciation, ...]]:
        phones = tuple(self.phones[index] for index in self.phone_ids.tolist())
        sequences = (phones[start:end] for start, end in pairwise(self.phone_offsets.tolist()))
        variants = map(Pronunciation, sequences, self.probabilities.tolist())
        sizes = zip(self.words, np.diff(self.word_offsets).tolist(), strict=True)
        return {word: tuple(islice(variants, size)) for word, size in sizes}

    @cached_property
    def non_speech(self) -> frozenset[str]:
        """The words whose only phones are those of silence and noise."""
        if not (quiet := set(filter(_NON_SPEECH_PHONE.fullmatch, self.phones))):
            return frozenset()
        spoken = {word for word, phones, _ in self.entries() if not quiet.issuperset(phones)}
        return frozenset(self.words) - spoken

    def __contains__(self, word: object) -> bool:
        return word in self.pronunciations

    def __repr__(self) -> str:
        words, phones = counted(len(self.words), "word"), counted(len(self.phones), "phone")
        return f"<Lexicon of {words} and {phones}>"

    def entries(self) -> Iterator[Entry]:
        for word, variants in self.pronunciations.items():
            for variant in variants:
                yield word, variant.phones, variant.probability

    def restricted(self, words: Iterable[str]) -> "Lexicon":
        """Return the entries of those of `words` that are here."""
        wanted = set(words)
        return Lexicon.from_entries(entry for entry in self.entries() if entry[0] in wanted)

    def merged(self, other: "Lexicon") -> "Lexicon":
        """Return the pronunciations of both. Where both have one, its probability is ours."""
        return Lexicon.from_entries([*self.entries(), *other.entries()])

    def invariants(self) -> Conditions:
        ways, ids = len(self.probabilities), self.phone_ids
        yield divides(self.word_offsets, len(self.words), ways)
        yield divides(self.phone_offsets, ways, len(ids))
        yield ids.ndim == 1 and within(ids, 0, len(self.phones))
        yield self.probabilities.ndim == 1 and within(self.probabilities, 1e-300, 1 + 1e-6)


def read_lexicon(path: Path | str) -> Lexicon:
    """Read lines of `word [probability] phone ...`, as CMUdict, Sphinx, HTK, Kaldi and MFA do."""
    rows = _rows(Path(path))
    columns = _probability_columns(Path(path), {n: fields[1:] for n, fields in rows.items()})
    # HTK's dictionaries end each word with a pause, which graphs here allow after any word.
    pauses = 2 * sum(fields[-1] in _PAUSES for fields in rows.values() if fields[2:]) > len(rows)
    entries = []
    for number, (head, *fields) in rows.items():
        # Numbers after the first are silence probabilities, which training estimates anew.
        numbers, phones = fields[: columns[number]], fields[columns[number] :]
        if pauses and phones[1:] and phones[-1] in _PAUSES:
            phones.pop()
        probability = float(numbers[0].replace(",", ".")) if numbers else 1.0
        word = "".join(normalize(head).split()) or head
        entry = (_VARIANT.sub("", word), phones, probability)
        if problem := _fault(*entry):
            raise InputError.at(path, number, problem)
        entries.append(entry)
    if not entries:
        raise InputError.at(path, None, "there are no words. Give lines of `word phone phone ...`.")
    return Lexicon.from_entries(entries)


def _probability_columns(path: Path, rows: Mapping[int, Sequence[str]]) -> dict[int, int]:
    """Return how many of the fields after each word are probabilities: usually 0, 1 or 4.

    A decimal is never a phone, but a whole number may be, as in SAMPA.
    """
    runs = {n: list(takewhile(_NUMBER.fullmatch, fields)) for n, fields in rows.items()}
    columns = {
        n: max((i for i, field in enumerate(run, 1) if not field.isdecimal()), default=0)
        for n, run in runs.items()
    }
    phones = {
        phone for n, fields in rows.items() for phone in fields[len(runs[n]) :] or fields[-1:]
    }
    numeric = 2 * sum(len(runs[n]) == len(fields) for n, fields in rows.items()) > len(rows)
    ones = {n for n, run in runs.items() if run[:1] == ["1"] and rows[n][1:] and not columns[n]}
    plain = [n for n in rows if rows[n] and not columns[n] and n not in ones]
    if ones and (plain or max(columns.values()) > 1) and (numeric or "1" in phones):
        if any(columns.values()) or len(ones) >= _MOSTLY * len(rows):
            problem = (
                "the 1 could be a probability or a phone, since lines differ in their columns. "
                "Give every line a probability, written as a decimal such as 1.0."
            )
            raise InputError.at(path, min(ones), problem)
        ones = set()
    for n, run in runs.items():
        columns[n] = columns[n] or int(n in ones)
        if columns[n] and len(run) >= 4 and rows[n][4:]:
            four = columns[n] > 1 or (not numeric and phones.isdisjoint(run[1:4]))
            columns[n] = max(columns[n], 4 * four)
    return columns


def _rows(path: Path) -> dict[int, list[str]]:
    """Return each entry's fields by line number, without comments."""
    rows, heads = {}, {}
    for number, line in read_lines(path):
        fields = visible(line).split()
        if "#" in fields:
            del fields[fields.index("#") :]
        if fields[2:] and _OUTPUT_SYMBOL.fullmatch(fields[1]) and fields[-1][0] != "[":
            del fields[1]  # HTK's, as in `SENT-END [] sil`
        if fields and not fields[0].startswith(";;"):
            rows[number], heads[number] = fields, len(line.strip().partition("\t")[0].split())
        if len(rows) > MAX_PRONUNCIATIONS:
            problem = f"there are over {MAX_PRONUNCIATIONS:,} pronunciations. Keep fewer words."
            raise InputError.at(path, number, problem)
    # Where a tab ends the word, one with a space in it could match no word of a transcript.
    plain = [fields for number, fields in rows.items() if heads[number] == 1]
    known = {field for fields in plain for field in fields[1:]}
    for number, fields in list(rows.items()) if 2 * len(plain) >= len(rows) else ():
        words = fields[: heads[number]]
        if len(words) < len(fields) and not all(
            w in known or _NUMBER.fullmatch(w) for w in words[1:]
        ):
            message = '%s:%d: "%s" has a space, so is left out. Give each word its own line.'
            logging.getLogger(__name__).warning(message, path, number, " ".join(words))
            del rows[number]
    # CMUdict has words such as #HASH-MARK. Unlike a comment, they are followed by phones.
    phones = {field for fields in rows.values() if fields[0][0] != "#" for field in fields[1:]}
    return {
        number: fields
        for number, fields in rows.items()
        if fields[0][0] != "#" or (len(fields) > 1 and phones.issuperset(fields[1:]))
    }


def _fault(word: str, phones: Sequence[str], probability: float) -> str | None:
    if not phones:
        return f'"{word}" has no phones. Add its pronunciation, or remove the line.'
    if len(phones) > MAX_PHONES_PER_WORD:
        return f'"{word[:40]}" has over {MAX_PHONES_PER_WORD:,} phones. Give one word a line.'
    if not 0 < probability <= 1:
        return f'"{word}" has the probability {probability:g}. Give one above 0 and at most 1.'
    return None


# Lexicons for users who have none: English phones, letters or whole words as the units.

_ENGLISH_SHARE = 0.7
_LETTERS = str.maketrans("ς", "σ", f"'-.\u00b7\u05f4{JOINERS}")
_SILENCE_TAG = re.compile(r"\W+(sil|silence|sp|pau|pause|enter|exit|sent_\w+)\W*", re.IGNORECASE)


def english_lexicon(words: Iterable[str]) -> Lexicon:
    """Return CMUdict's pronunciations, without stress, of those of `words` that it has."""
    spellings: dict[str, list[str]] = {}
    for word in set(words):
        spellings.setdefault(word.lower(), []).append(word)
    lines = (line.partition(" ") for line in _cmudict())
    return Lexicon.from_entries(
        (word, phones.split(), 1.0)
        for head, _, phones in lines
        for word in spellings.get(head.partition("(")[0], ())
    )


def letter_lexicon(words: Iterable[str], turkic: bool = False) -> Lexicon:
    """Return each word spelled out in lower case, without its apostrophes, hyphens and stops."""
    return Lexicon.from_entries(
        (word, list(lower(word, turkic).translate(_LETTERS) or word), 1.0) for word in set(words)
    )


def whole_word_lexicon(words: Iterable[str]) -> Lexicon:
    """Return each word as its own single unit."""
    return Lexicon.from_entries((word, [word], 1.0) for word in set(words))


def tag_lexicon(tags: Iterable[str]) -> Lexicon:
    """Return each tag as one of two units, since most tags are too rare to train their own."""
    return Lexicon.from_entries(
        (tag, ["[silence]" if _SILENCE_TAG.fullmatch(tag) else "[noise]"], 1.0) for tag in set(tags)
    )


def default_lexicon(words: Iterable[str]) -> Lexicon:
    """Return CMUdict's entries if it has most of the distinct words, and else their letters."""
    vocabulary = {word for word in words if not is_tag(word)}
    english = english_lexicon(vocabulary)
    is_english = len(english.words) >= _ENGLISH_SHARE * len(vocabulary)
    return english if is_english else letter_lexicon(vocabulary)


def _cmudict() -> list[str]:
    """Return the lines of the copy in PocketSphinx 5.1, none of whose code is imported.

    Only 5.0 has a wheel for every Python, so the few entries that differ come with this package.
    """
    package = find_spec("pocketsphinx")
    if not (package and package.origin):
        raise InputError("CMUdict is missing. Run `pip install pocketsphinx`, or give a lexicon.")
    installed = Path(package.origin).parent / "model/en-us/cmudict-en-us.dict"
    newer = (resources.files("asrcov.data") / "cmudict-amendments.dict").read_text("utf-8")
    amended = {_VARIANT.sub("", line.split()[0]) for line in newer.splitlines()}
    lines = installed.read_text("utf-8").splitlines()
    kept = [line for line in lines if line.partition(" ")[0].partition("(")[0] not in amended]
    return kept + newer.splitlines()
