"""Folders of recordings whose transcripts lie beside them, in a parallel folder, or in lists."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice, zip_longest
from pathlib import Path

from asrcov.base import InputError, counted, errors, read_lines
from asrcov.corpus.audio.containers import AUDIO_SUFFIXES
from asrcov.corpus.readers.listing import Listing, seconds_of, set_named, token
from asrcov.corpus.readers.tables import plain_rows
from asrcov.corpus.readers.textgrids import read_textgrid

log = logging.getLogger(__name__)

TRANSCRIPTS = (".textgrid", ".txt", ".lab")  # Of several for one recording, the last is read.

_LISTS = (".txt", ".csv", ".tsv", "")
_NOT_A_TRANSCRIPT = re.compile(r"(readme|licen[cs]e|lexicon).*", re.IGNORECASE)
_OF_TRANSCRIPTS = re.compile("trans|prompt|text|metadata|sentence|label", re.IGNORECASE)
_CONTAINER = re.compile(r"(wav\d*|wavs|audio|flac|clips|data)(_\D*)?", re.IGNORECASE)
_TITLE = re.compile("text|sentence|transcript(ion)?", re.IGNORECASE)
_ONE_WORD = re.compile(r"(\w+)_nohash_\d+")  # Speech Commands: the speaker, and a take
_STM_LINE = re.compile(r"(\S+)\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+)(?:\s+<[^>]*,[^>]*>|\s+<\w*>)?(.*)")
_SAMPLE_LINES = 20


class Tree:
    """The recordings below a folder. What a folder stands for is told from all of them."""

    def __init__(self, folder: Path, audio: Sequence[Path], listing: Listing) -> None:
        self.folder, self.audio, self.listing = folder, audio, listing
        self._places = {file: self._place(file) for file in audio}
        sets = {file: set_named(place) for file, place in self._places.items()}
        self._sets = sets if all(sets.values()) and len(set(sets.values())) > 1 else {}
        self._several = len(set(map(self._folders, audio))) > 1
        self._unique = len({token(file.stem) for file in audio}) == len(set(map(stem_of, audio)))
        self._index: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for file, place in self._places.items():
            for stem in {token(file.stem), re.sub(r"_mic\d$", "", token(file.stem))}:
                for part in {"", *place}:
                    self._index[stem, part].append(file)
        self._known = {part for _, part in self._index}

    def read(self, others: Sequence[Path]) -> None:
        """Add every recording, with its words from the first kind of file that has any."""
        texts = [file for file in others if file.suffix.lower() in TRANSCRIPTS]
        stems, listing = set(map(stem_of, self.audio)), self.listing
        beside = any(stem_of(text) in stems for text in texts)
        chapters = [text for text in texts if text.name.endswith(".trans.txt")]
        # A reference beside a recording, like a TextGrid there, does not cut it for decoding.
        stms = [file for file in others if file.suffix.lower() == ".stm"]
        stms = [file for file in stms if listing.need_words or stem_of(file) not in stems]
        if chapters:
            self._read_lists(chapters)
        elif beside or not self.audio:
            self._read_pairs(texts, beside=True)
        elif stms:
            self._read_segments(stms)
        elif any(self.named(_base(text), text) for text in texts):
            self._read_pairs(texts, beside=False)
        elif any(_ONE_WORD.fullmatch(file.stem) for file in self.audio):
            self._read_words(texts)
        elif lists := self._lists(others):
            self._read_lists(lists)
        else:
            self._read_pairs(texts, beside=True)
            if listing.need_words:
                listing.problems.insert(0, self._not_understood(others))

    def _not_understood(self, others: Sequence[Path]) -> str:
        found = counted(len(self.audio), "recording")
        found += f" and {errors.listing(map(self._name, others), 3)}" if others else " alone"
        remedy = "Write a manifest, m.csv,"
        if tables := [file for file in others if file.suffix.lower() in (".csv", ".tsv")]:
            remedy = f"In {self._name(tables[0])}, no header row is found. Name the columns, as"
        example = f"`audio,speaker,text` and then `{self._name(self.audio[0])},ann,hello`"
        return f"{self.folder}: it has {found}, in no known layout. {remedy} with {example}."

    def named(self, name: str, source: Path) -> list[Path]:
        """Return the recordings that a file means by a name. Any folder on either path must agree.

        There are several only where microphones heard one utterance.
        """
        path = Path(name.replace("\\", "/"))
        stem = token(path.stem if path.suffix.lower() in AUDIO_SUFFIXES else path.name)
        hints = self._known & {*path.parent.parts, *self._place(source), source.stem}
        few = min((self._index.get((stem, hint), []) for hint in {"", *hints}), key=len)
        found = [file for file in few if hints <= {*self._places[file]}]
        return found if len({file.parent for file in found}) == 1 else []

    def _name(self, file: Path) -> str:
        return file.relative_to(self.folder).as_posix()

    def _place(self, file: Path) -> tuple[str, ...]:
        return file.parent.relative_to(self.folder).parts

    def _folders(self, file: Path) -> tuple[str, ...]:
        return tuple(part for part in self._places[file] if not (self._sets and set_named([part])))

    def _identify(self, file: Path, beside: bool = False) -> tuple[str, str, str]:
        """Return a recording's id, its speaker if there are several folders, and any reader."""
        name, folders = (
            "-".join([*self._places[file] * (not self._unique), file.stem]),
            self._folders(file),
        )
        if len(folders) > 1 and re.split("[-_]", file.stem)[:2] == [*folders[-2:]]:
            return name, "-".join(folders[-2:]), token(folders[-2])  # A reader's chapter
        own = [part for part in folders if beside or not _CONTAINER.fullmatch(part)]
        return name, "-".join(own or folders) if self._several else "", ""

    def _add(self, file: Path, text: str, name: str, speaker: str, reader: str = "") -> None:
        self.listing.add(name, speaker, text, self.listing.stream(file), reader)
        self.listing.sets[token(name)] = self._sets.get(file, "")

    def _complain(self, paired: Iterable[Path], orphans: Iterable[str], ids: bool = False) -> None:
        unpaired = set(self.audio).difference(paired)
        heard = (
            self._identify(f)[0] if ids else stem_of(f.relative_to(self.folder)) for f in unpaired
        )
        self.listing.complain_of_unpaired(self.folder, heard, orphans)

    def _read_pairs(self, texts: list[Path], beside: bool) -> None:
        """Read one transcript for each recording. A text at another depth is a document."""
        if not self.listing.need_words:  # A TextGrid may be an earlier output, and must not cut.
            texts = [text for text in texts if text.suffix.lower() != ".textgrid"]
        by_stem, transcripts, orphans = defaultdict(list), dict[Path, Path](), []
        for file in self.audio:
            by_stem[stem_of(file)].append(file)
        for text in sorted(
            texts, key=lambda t: (TRANSCRIPTS.index(t.suffix.lower()), "norm" in t.name)
        ):
            files = by_stem[stem_of(text)] if beside else self.named(_base(text), text)
            transcripts |= dict.fromkeys(files, text)
            orphans += [text] * (not files and not _NOT_A_TRANSCRIPT.fullmatch(text.name))
        depths = {len(text.parts) for text in transcripts.values()}
        lost = [text for text in orphans if len(text.parts) in depths or not depths]
        self._complain(transcripts, (stem_of(text.relative_to(self.folder)) for text in lost))
        if documents := errors.listing(sorted(map(self._name, set(orphans) - set(lost)))):
            log.info("%s: these are taken for documents: %s.", self.folder, documents)
        for file in self.audio:
            with self.listing.noting():
                transcript, names = transcripts.get(file), self._identify(file, beside)
                if transcript and transcript.suffix.lower() == ".textgrid":
                    self._add_intervals(file, transcript, *names[:2])
                else:
                    self._add(file, self._text(transcript, file) if transcript else "", *names)

    def _text(self, transcript: Path, file: Path) -> str:
        """Return a file's text, without the first and last sample that TIMIT puts before it."""
        text = " ".join(line for _, line in read_lines(transcript))
        if not (found := re.match(r"\s*(\d{1,9})\s+(\d{3,9})\s", text)):
            return text
        timit = any(transcript.with_suffix(suffix).exists() for suffix in (".PHN", ".phn"))
        with suppress(InputError):
            stream = self.listing.stream(file)
            timit |= 0.8 < int(found[2]) / max(stream.rate * stream.seconds, 1) < 1.2
        return text[found.end() :] if timit else text

    def _add_intervals(self, file: Path, grid: Path, name: str, speaker: str) -> None:
        """Add a TextGrid's utterances. `speaker` is for a tier that names none."""
        listing, stream = self.listing, self.listing.stream(file)
        tiers, origin = read_textgrid(grid, listing.tiers), listing.origin(name, stream)
        if not tiers:
            self._add(file, "", name, speaker)
        for tier, intervals in tiers.items():
            for interval in intervals:
                with listing.noting(grid):
                    part = stream.segment(interval.start, interval.end)
                    own = "-".join(filter(None, (name, tier, f"{interval.start:09.3f}")))
                    listing.add(own, tier or speaker or name, interval.text, part, origin=origin)
                    listing.sets[token(own)] = self._sets.get(file, "")

    def _lists(self, files: Sequence[Path]) -> list[Path]:
        """Return the files that have a line of words for each of several recordings."""
        plain, other = list[Path](), list[Path]()
        for file in (file for file in files if file.suffix.lower() in _LISTS):
            titled = _OF_TRANSCRIPTS.search(file.name) or set_named([file.stem])
            with (
                self.listing.noting()
                if titled and self.listing.need_words
                else suppress(InputError)
            ):
                rows = self._rows(file, None if titled else _SAMPLE_LINES)
                if any(files and text and "://" not in text for _, files, text in rows):
                    (plain if titled else other).append(file)
        if other and not plain and self.listing.need_words:
            names = errors.listing(map(self._name, other))
            log.warning("%s: the transcripts are taken to be in %s.", self.folder, names)
        return plain or other

    def _rows(self, table: Path, most: int | None = None) -> list[tuple[str, list[Path], str]]:
        """Return each line's id, its recordings and its words, unless the table has a header.

        The words are in the column that has the most letters, in the fewest words.
        """
        rows = list(islice(plain_rows(table), most))
        if not rows or any(map(_TITLE.fullmatch, rows[0])):
            return []
        columns = list(zip_longest(*rows, fillvalue=""))
        naming = (cells for cells in columns if any(self.named(cell, table) for cell in cells))
        ids = next(naming, columns[0])

        def size(cells: tuple[str, ...]) -> tuple[int, int]:
            text = " ".join(set(cells))
            return sum(map(str.isalpha, text)), -len(text.split())

        others = (cells for cells in reversed(columns) if cells is not ids)
        texts = max(others, key=size, default=[""] * len(ids))
        return [(n, self.named(n, table), text) for n, text in zip(ids, texts, strict=True)]

    def read_list(self, table: Path) -> None:
        """Add the recordings that one list names, and no others."""
        self.audio = [file for _, files, _ in self._rows(table) for file in files]
        if self.audio:
            self._read_lists([table])

    def _read_lists(self, lists: list[Path]) -> None:
        """Where a folder has several, as VoxForge's do, the one with the shortest name counts."""
        said: dict[Path, tuple[Path, str]] = {}
        orphans, repeated = [], []
        for table in sorted(lists, key=lambda table: len(table.name)):
            with self.listing.noting():
                for name, files, text in self._rows(table):
                    orphans += [name] * (not files)
                    for file in files:
                        first = said.get(file, (table,))[0]
                        rival = first != table and first.parent == table.parent
                        repeated += [name] * 2 * (file in said and not rival)
                        said.setdefault(file, (table, text))
        self.listing.complain_of_duplicates(self.folder, repeated)
        self._complain(said, orphans, ids=True)
        for file in dict.fromkeys(self.audio):
            (table, text), (name, *speaker) = said.get(file, (file, "")), self._identify(file)
            if (chapter := table.name.removesuffix(".trans.txt")) != table.name:
                speaker = [chapter, token(chapter.partition("-")[0])]
            self._add(file, text, name, *speaker)

    def _read_segments(self, stms: list[Path]) -> None:
        """Read NIST's segments: `file channel speaker start end <labels> words`."""
        listing, paired = self.listing, set()
        for stm in stms:
            for number, line in (row for row in read_lines(stm) if not row[1].startswith(";;")):
                with listing.noting(stm, number):
                    if not (row := _STM_LINE.fullmatch(line.strip())):
                        raise InputError("this is no segment. Give: file channel speaker start end")
                    if not (files := self.named(row[1], stm)):
                        raise InputError(f'"{row[1]}" has no audio. Add it, or remove its lines.')
                    paired.add(files[0])
                    if "ignore_time_segment_in_scoring" not in row[6].lower():
                        self._add_segment(files[0], *row.groups())
        self._complain(paired, ())

    def _add_segment(self, file: Path, *fields: str) -> None:
        recording, channel, speaker, start, end, text = fields
        stream = self.listing.stream(file)
        if stream.channels > 1:
            stream = stream.select(int(channel.upper() in ("2", "B")))
        # Of alternatives, the first counts. Pronunciations' numbers and a closing id are no words.
        text = re.sub(r"\{ ([^/}]*)/[^}]*\}", r"\1", text).replace(" @ ", " ")
        text = re.sub(rf"\(\d+\)|\({re.escape(recording)}\S*\)\s*$", "", text)
        part = stream.segment(seconds_of(start), seconds_of(end))
        name = token(f"{recording}-{channel}-{part.start:09.3f}")
        self.listing.add(
            name, speaker, text, part, origin=self.listing.origin(recording, stream, channel)
        )
        self.listing.sets[name] = self._sets.get(file, "")

    def _read_words(self, texts: list[Path]) -> None:
        """Read Speech Commands, whose folders are words and whose lists give dev and test."""
        for table in (text for text in texts if set_named([text.stem])):
            named = (file for _, files, _ in self._rows(table) for file in files)
            self._sets = dict.fromkeys(self.audio, "train") | self._sets
            self._sets |= dict.fromkeys(named, set_named([table.stem]))
        takes = {file: _ONE_WORD.fullmatch(file.stem) for file in self.audio}
        if noises := errors.listing(self._name(file) for file in takes if not takes[file]):
            log.info("%s: these are no words, so are not read: %s.", self.folder, noises)
        for file, take in takes.items():
            if take:
                self._add(file, file.parent.name, f"{file.parent.name}-{file.stem}", take[1])


def stem_of(file: Path) -> str:
    return token(str(file.with_suffix("")))


def _base(text: Path) -> str:
    """Return a transcript's name without suffixes such as `.normalized.txt`."""
    return re.sub(r"\.[^\W\d]+$", "", text.stem)
