"""What every layout's reader fills in: utterances, and all that is wrong with them."""

import contextlib
import functools
import logging
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from asrcov.base import InputError, canonical, errors
from asrcov.base.normalization import visible
from asrcov.corpus.audio.containers import AUDIO_SUFFIXES
from asrcov.corpus.audio.matrices import FeatureFile
from asrcov.corpus.readers.streams import (
    AbsentRecording,
    FeatureStream,
    Stream,
    feature_stream,
    file_of,
)
from asrcov.corpus.source import Origin, Utterance, Utterances

_PLACEHOLDER = re.compile(r"^(\$?\{\w+\}|\$\w+)[/\\]*")
_SETS = {
    name: re.compile(rf"({words})([-_.].*)?", re.IGNORECASE)
    for name, words in {
        "train": "train|training",
        "dev": "dev|development|val|valid|validation",
        "test": "test|testing|eval",
    }.items()
}


@dataclass
class Listing:
    """A set of utterances in the making. Reading goes on after a problem, to find them all."""

    channel: int | None = None
    """The channel to read where the layout names none."""
    need_words: bool = True
    """Whether audio without a transcript is a problem."""
    frame_rate: float | None = None
    """If it is given, features are read and audio is not."""
    tiers: Sequence[str] = ()
    """The tiers of TextGrids to read. By default, they are told from their names and times."""
    has_other_kind: bool = False
    """Whether there are only features where audio was asked for, or the reverse."""
    entries: list[Utterance] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    sets: dict[str, str] = field(default_factory=dict)
    """The set that the layout gives each id, if any."""

    def __post_init__(self) -> None:
        _files_below.cache_clear()

    @property
    def kind(self) -> str:
        return "features" if self.frame_rate else "audio"

    def stream(self, file: Path) -> Stream:
        """Return all of a file of the kind that is being read."""
        return feature_stream("", file, self.frame_rate) if self.frame_rate else Stream(file)

    def matrix(self, name: str, folder: Path) -> FeatureStream:
        """Return the features that a table in `folder` names."""
        assert self.frame_rate, "Features are being read."
        return feature_stream(name, locate(file_of(name), folder, "feature"), self.frame_rate)

    def add(
        self,
        name: str,
        speaker: str,
        text: str,
        stream: Stream,
        group: str = "",
        origin: Origin | None = None,
    ) -> None:
        """Add an utterance. With no speaker it is its own, and with no origin its own recording."""
        if "\x1b" in text:  # JSON can spell one that no line of text shows.
            raise InputError("the text has a terminal's escape code. Save it again without colour.")
        name, words = token(name), tuple(canonical(text).split())
        audio, origin = stream.audio(self.channel), origin or self.origin(name, stream)
        if isinstance(audio, FeatureFile):
            audio = replace(audio, utterance=name)
        self.entries.append(
            Utterance(name, token(speaker) or name, words, audio, group, origin=origin)
        )

    def origin(self, name: str, recording: Stream, channel: str = "") -> Origin:
        """Name a whole recording. Its channel is by default the one read, counted from 1."""
        audio = recording.audio(self.channel)
        return Origin(token(name), channel or str((audio.channel or 0) + 1), audio)

    def end_absent_recordings(self) -> None:
        """Give each recording that only its utterances' features show the end of the last."""
        ends: dict[str, float] = {}
        absent = []
        for index, utterance in enumerate(self.entries):
            if (origin := utterance.origin) and isinstance(origin.audio, AbsentRecording):
                ends[origin.recording] = max(ends.get(origin.recording, 0), origin.audio.seconds)
                absent.append((index, origin))
        for index, origin in absent:
            whole = replace(origin, audio=replace(origin.audio, end=ends[origin.recording]))
            self.entries[index] = replace(self.entries[index], origin=whole)

    def first_channel(self, stream: Stream) -> Stream:
        """Take the first channel as Kaldi does, unless the layout or the user has chosen."""
        return stream if stream.mono else stream.select(self.channel or 0)

    def complain(self, path: Path, what: str, names: Iterable[str], remedy: str) -> None:
        """Note one problem that lists some names, if there are any."""
        if listed := errors.listing(sorted(names)):
            self.problems.append(f"{path}: {what}: {listed}. {remedy}")

    def complain_of_duplicates(self, path: Path, names: Iterable[str]) -> None:
        """Note the ids that occur more than once."""
        repeated = (name for name, count in Counter(names).items() if count > 1)
        self.complain(path, "duplicate ids", repeated, "Give each its own id.")

    def complain_of_unpaired(self, path: Path, audio: Iterable[str], texts: Iterable[str]) -> None:
        """Note the audio that has no transcript, and the reverse."""
        if self.need_words:
            heard, written = set(audio), set(texts)
            remedy = "Add what is missing, or remove them."
            self.complain(path, f"{self.kind} with no transcript", heard - written, remedy)
            self.complain(path, f"transcripts with no {self.kind}", written - heard, remedy)

    @contextlib.contextmanager
    def noting(self, path: Path | None = None, line: int | None = None) -> Iterator[None]:
        """Turn an InputError into a noted problem, at the given place if it has none itself."""
        try:
            yield
        except InputError as error:
            self.problems.append(str(InputError.at(path, line, str(error)) if path else error))

    @property
    def utterances(self) -> Utterances:
        """The utterances in an order that does not depend on the layout."""
        return tuple(sorted(self.entries, key=lambda utterance: (utterance.speaker, utterance.id)))

    def divided(self) -> dict[str, Utterances]:
        """Return the official sets by name, if there are several and every utterance is in one."""
        ordered = self.utterances
        found = {s: tuple(u for u in ordered if self.sets.get(u.id) == s) for s in _SETS}
        found = {name: own for name, own in found.items() if own}
        whole = sum(map(len, found.values())) == len(ordered)
        return found if whole and len(found) > 1 else {}

    def chosen(self, name: str | None, usual: str | None = None) -> Utterances:
        """Return the official set of this name. With none, it is any `usual` one, or else all."""
        sets, log = self.divided(), logging.getLogger(__name__)
        if name and sets and name not in sets:
            raise InputError(f"The corpus has no {name} set. Give --set {' or '.join(sets)}.")
        if name and not sets:
            log.warning("The corpus has no official sets, so all of it is read.")
        if not name and usual in sets:
            log.info("Reading the %s set. --set chooses another.", usual)
        return sets.get(name or usual or "", self.utterances)


def set_named(parts: Iterable[str]) -> str:
    """Return the set that the first of some folders or words stands for, or ""."""
    return next((s for part in parts for s, names in _SETS.items() if names.fullmatch(part)), "")


def absent_origin(recording: str, channel: str, table: Path, part: FeatureStream) -> Origin:
    """Name the recording that a table says some features were computed from."""
    return Origin(token(recording), channel, AbsentRecording(table, end=part.header.seconds))


def refuse(problems: list[str], hint: str = "") -> None:
    """Raise one error that gives the first problems and counts the rest, if there are any."""
    if problems:
        rest = f" `asrcov check` lists all {len(problems)} problems." if problems[3:] else ""
        raise InputError(" ".join(" ".join(problems[:3]).splitlines()) + rest + hint)


def token(name: str) -> str:
    """Return an id that stays one field of a line of text."""
    return "_".join(visible(name).split())


def locate(name: str, folder: Path, kind: str = "audio") -> Path:
    """Return the file that a table in `folder` names.

    Common Voice keeps audio in `clips`, and Kaldi's paths start two folders above its tables.
    SpeechBrain's `{data_root}` or `$data_root` stands for any of those folders. A bare name, with
    or without its suffix, may also be that of the only such recording below the table.
    """
    bases = (folder, folder / "clips", Path.cwd(), folder.parent, folder.parent.parent)
    for spelling in (name, name.replace("\\", "/"), canonical(name), _PLACEHOLDER.sub("", name)):
        for base in bases:
            if os.path.isfile(path := base / spelling):  # noqa: PTH113 (Path's raises on long names)
                return path
    if len(found := _files_below(folder).get(name, []) if kind == "audio" else []) == 1:
        return found[0]
    problem, remedy = "is not found", "Correct the path, or remove the line."
    if placeholder := _PLACEHOLDER.match(name):
        remedy = f"Work in the folder that {placeholder[1]} stands for, or write out the path."
    elif re.search(r":\d+(\[.*\])?$", name):
        problem = "is an offset into an archive, which is not read"
        remedy = "Extract each recording to a file, as Kaldi's wav-copy does, and name that."
    elif "://" in name:
        problem, remedy = "is a URL", "Download it, and name the file."
    raise InputError(f'the {kind} file "{name}" {problem}. {remedy}')


@functools.lru_cache(maxsize=1)
def _files_below(folder: Path) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    for file in (file for depth in ("*/*", "*/*/*") for file in folder.glob(depth)):
        for name in (file.name, file.stem) if file.suffix.lower() in AUDIO_SUFFIXES else ():
            found.setdefault(name, []).append(file)
    return found


def seconds_of(text: str) -> float:
    """Read a time, with a decimal point or a decimal comma."""
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    raise InputError(f'"{text}" is not a time. Give a number of seconds, such as 1.25.')


def channel_of(text: str) -> int:
    """Read a channel: a number from 0, a telephone's side, or left or right."""
    named = {"a": 0, "b": 1, "l": 0, "r": 1, "left": 0, "right": 1}
    if found := re.fullmatch(r"([0-9]{1,4})([.,]0+)?", text):
        return int(found[1])
    if text.lower() not in named:
        raise InputError(f'"{text}" is not a channel. Give its number, counted from 0.')
    return named[text.lower()]
