"""Kaldi data folders: `wav.scp`, `text`, `utt2spk`, `segments` and `reco2file_and_channel`."""

from pathlib import Path

from asrcov.base.errors import InputError
from asrcov.base.text import read_lines
from asrcov.corpus.readers.listing import Listing, channel_of, locate, seconds_of, token
from asrcov.corpus.readers.pipes import read_pipe
from asrcov.corpus.readers.streams import Stream
from asrcov.corpus.source import Origin


def read_kaldi(folder: Path, listing: Listing) -> None:
    """Add a data folder's utterances."""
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

    names, audio = set(recordings), {}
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
    texts, speakers = {}, {}
    if listing.need_words or (folder / "text").exists():
        texts = _table(folder / "text", listing)
        listing.complain_of_unpaired(folder / "text", names, texts)
    if (folder / "utt2spk").exists():
        speakers = _table(folder / "utt2spk", listing)
        unspoken = names - {name for name, (_, speaker) in speakers.items() if speaker}
        listing.complain(folder / "utt2spk", "no speaker", unspoken, "Add a line for each.")
    for name, (stream, origin) in audio.items():
        speaker, text = speakers.get(name, (0, ""))[1], texts.get(name, (0, ""))[1]
        listing.add(name, speaker, text, stream, origin=origin)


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
    for number, line in read_lines(path, verbatim=path.name == "wav.scp"):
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
