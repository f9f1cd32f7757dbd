"""Kaldi data folders: `wav.scp`, `text`, and optionally `utt2spk` and `segments`."""

import re
import shlex
from pathlib import Path

from asrcov.base.errors import InputError
from asrcov.base.text import read_lines
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.readers.listing import Listing, locate, seconds_of, segment, token

# Commands that only change a file's format. Their arguments are joined by newlines for matching.
_FILE = r"(?P<file>[^-\n][^\n]*)"
_FLAC_FLAGS = r"(?:(?:-[cdsf]+|--decode|--stdout|--silent|--totally-silent)\n)*"
_CONVERSIONS = {
    "flac": rf"{_FLAC_FLAGS}{_FILE}\n{_FLAC_FLAGS}",
    "sox": rf"(?:-t\n\w+\n)?{_FILE}\n(?:-[trbce]\n?[\w.-]+\n)*-\n(?:remix\n(?P<channel>\d\d?)\n)?",
    "sph2pipe": rf"(?:-f\n\w+\n|-p\n|-c\n(?P<channel>[12])\n)*{_FILE}\n",
}


def read_kaldi(folder: Path, listing: Listing) -> None:
    """Add a data folder's utterances."""
    recordings = _table(folder / "wav.scp", listing)
    files = {}
    for name, (number, entry) in recordings.items():
        with listing.noting(folder / "wav.scp", number):
            piped = entry.endswith("|")
            files[name] = (
                converted(entry[:-1], folder) if piped else AudioFile(locate(entry, folder))
            )
    names, audio = set(recordings), files
    if (folder / "segments").exists():
        segments = _table(folder / "segments", listing)
        names, audio = set(segments), {}
        for name, (number, entry) in segments.items():
            with listing.noting(folder / "segments", number):
                recording, start, end = _segment(entry)
                if recording not in recordings:
                    raise InputError(f'"{recording}" is not in wav.scp. Add it there.')
                if recording in files:
                    audio[name] = segment(files[recording], start, end)
    texts, speakers = {}, {}
    if listing.need_words or (folder / "text").exists():
        texts = _table(folder / "text", listing)
        listing.complain_of_unpaired(folder / "text", names, texts)
    if (folder / "utt2spk").exists():
        speakers = _table(folder / "utt2spk", listing)
        unspoken = names - {name for name, (_, speaker) in speakers.items() if speaker}
        listing.complain(folder / "utt2spk", "no speaker", unspoken, "Add a line for each.")
    for name, file in audio.items():
        listing.add(name, speakers.get(name, (0, ""))[1], texts.get(name, (0, ""))[1], file)


def converted(command: str, folder: Path) -> AudioFile:
    """Return the file that a plain conversion command reads. No command is ever run."""
    try:
        lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
        lexer.whitespace_split, lexer.commenters = True, ""
        program, *arguments = lexer
    except ValueError:
        program, arguments = "", []
    pattern = _CONVERSIONS.get(Path(program).name)
    found = pattern and re.fullmatch(pattern, "".join(f"{argument}\n" for argument in arguments))
    if not found:
        raise InputError(
            "commands are never run, and this one is not a plain flac, sox or sph2pipe conversion. "
            "Write its output to a file, and name that file."
        )
    channel = found.groupdict().get("channel")
    return AudioFile(locate(found["file"], folder), channel=int(channel) - 1 if channel else None)


def _table(path: Path, listing: Listing) -> dict[str, tuple[int, str]]:
    """Return each line's number and remainder by its first field."""
    rows = []
    for number, line in read_lines(path, verbatim=path.name == "wav.scp"):
        name, *rest = line.split(maxsplit=1)
        rows.append((token(name), (number, "".join(rest).strip())))
    listing.complain_of_duplicates(path, (name for name, _ in rows))
    return dict(rows)


def _segment(entry: str) -> tuple[str, float, float]:
    if len(fields := entry.split()) != 3:
        raise InputError("this is not a segment. Write: utterance-id recording-id start end")
    return fields[0], seconds_of(fields[1]), seconds_of(fields[2])
