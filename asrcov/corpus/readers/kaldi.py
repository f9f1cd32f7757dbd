"""Kaldi data folders: `wav.scp` or `feats.scp`, `text`, `utt2spk`, `segments` and the like."""

import contextlib
from pathlib import Path

from asrcov.base import InputError, read_lines
from asrcov.corpus.audio.matrices import CHECK_FRAME_RATE
from asrcov.corpus.readers.listing import (
    Listing,
    absent_origin,
    channel_of,
    locate,
    seconds_of,
    token,
)
from asrcov.corpus.readers.pipes import read_pipe
from asrcov.corpus.readers.streams import Stream
from asrcov.corpus.source import Origin

Found = dict[str, tuple[Stream, Origin | None]]


def read_kaldi(folder: Path, listing: Listing) -> None:
    """Add a data folder's utterances."""
    names, found = (_features if listing.frame_rate else _audio)(folder, listing)
    texts, speakers = {}, {}
    if listing.need_words or (folder / "text").exists():
        texts = _table(folder / "text", listing)
        listing.complain_of_unpaired(folder / "text", names, texts)
    if (folder / "utt2spk").exists():
        speakers = _table(folder / "utt2spk", listing)
        unspoken = names - {name for name, (_, speaker) in speakers.items() if speaker}
        listing.complain(folder / "utt2spk", "no speaker", unspoken, "Add a line for each.")
    for name, (stream, origin) in found.items():
        speaker, text = speakers.get(name, (0, ""))[1], texts.get(name, (0, ""))[1]
        listing.add(name, speaker, text, stream, origin=origin)


def _features(folder: Path, listing: Listing) -> tuple[set[str], Found]:
    """Return every id, and the matrices that are found. `segments` only says where they lie."""
    _check_frame_shift(folder / "frame_shift", listing.frame_rate or 0)
    table, segments = _table(folder / "feats.scp", listing), {}
    if (folder / "segments").exists():
        segments = _table(folder / "segments", listing)
    recordings = {token(name) for _, entry in segments.values() for name in entry.split()[:1]}
    sides = _sides(folder / "reco2file_and_channel", recordings, listing)
    found: Found = {}
    for name, (number, entry) in table.items():
        with listing.noting(folder / "feats.scp", number):
            matrix = listing.matrix(entry, folder)
            found[name] = matrix, None
            if name in segments:
                recording, start, end, channel = _segment(segments[name][1])
                part = matrix.placed(start, None if end == -1 else end)
                file, label = sides.get(recording, (recording, str((channel or 0) + 1)))
                found[name] = part, absent_origin(file, label, folder / "segments", part)
    return set(table), found


def _check_frame_shift(path: Path, frame_rate: float) -> None:
    for number, line in read_lines(path) if path.exists() else ():
        with contextlib.suppress(InputError):
            if abs(seconds_of(line) * frame_rate - 1) < 0.01:
                continue
        problem = f"frames are {line.strip()} s apart, which is not {frame_rate:g} a second."
        raise InputError.at(path, number, f"{problem} {CHECK_FRAME_RATE}")


def _audio(folder: Path, listing: Listing) -> tuple[set[str], Found]:
    """Return every id, and the audio that is found."""
    recordings = _table(folder / "wav.scp", listing)
    streams = {}
    for name, (number, entry) in recordings.items():
        with listing.noting(folder / "wav.scp", number):
            piped = entry.endswith("|")
            streams[name] = read_pipe(entry, folder) if piped else Stream(locate(entry, folder))
    sides = _sides(folder / "reco2file_and_channel", set(recordings), listing)

    def side(recording: str, channel: int | None) -> tuple[Stream, Origin]:
        stream = streams[recording]
        chosen = listing.first_channel(stream) if channel is None else stream.select(channel)
        file, label = sides.get(recording, (recording, "1" if stream.mono else ""))
        return chosen, listing.origin(file, chosen, label)

    names, audio = set(recordings), Found()
    if (folder / "segments").exists():
        segments = _table(folder / "segments", listing)
        names = set(segments)
        for name, (number, entry) in segments.items():
            with listing.noting(folder / "segments", number):
                recording, start, end, channel = _segment(entry)
                if recording not in recordings:
                    raise InputError(f'"{recording}" is not in wav.scp. Add it there.')
                if recording in streams:
                    stream, origin = side(recording, channel)
                    audio[name] = stream.segment(start, end), origin
    else:
        audio = {name: side(name, None) for name in streams}
    return names, audio


def _sides(path: Path, recordings: set[str], listing: Listing) -> dict[str, tuple[str, str]]:
    """Return each recording's file and channel in an STM. As in Kaldi, they choose no samples."""
    if not path.exists():
        return {}
    rows = {name: entry.split() for name, (_, entry) in _table(path, listing).items()}
    sides = {name: (fields[0], fields[1]) for name, fields in rows.items() if len(fields) == 2}
    remedy = "Write for each: recording-id file channel"
    listing.complain(path, "no file and channel", recordings - set(sides), remedy)
    return sides


def _table(path: Path, listing: Listing) -> dict[str, tuple[int, str]]:
    """Return each line's number and remainder by its first field."""
    rows = []
    for number, line in read_lines(path, verbatim=path.suffix == ".scp"):
        name, *rest = line.split(maxsplit=1)
        rows.append((token(name), (number, "".join(rest).strip())))
    listing.complain_of_duplicates(path, (name for name, _ in rows))
    return dict(rows)


def _segment(entry: str) -> tuple[str, float, float, int | None]:
    fields = entry.split()
    if len(fields) not in (3, 4):
        form = "utterance-id recording-id start end [channel]"
        raise InputError(f"this is not a segment. Write: {form}")
    channel = channel_of(fields[3]) if fields[3:] else None
    return token(fields[0]), seconds_of(fields[1]), seconds_of(fields[2]), channel
