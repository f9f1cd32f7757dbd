"""Telling which layout a user's data has, and reading those that are only files in folders."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from asrcov.base import File, InputError, errors, read_lines
from asrcov.corpus.audio.containers import COMMON_SUFFIXES, first_bytes, is_audio
from asrcov.corpus.audio.matrices import is_npy
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.readers.kaldi import read_kaldi
from asrcov.corpus.readers.listing import Listing, refuse, token
from asrcov.corpus.readers.manifests import read_manifest
from asrcov.corpus.readers.streams import NO_CHANNELS, Stream
from asrcov.corpus.readers.textgrids import read_textgrid
from asrcov.corpus.source import Utterance, Utterances

MANIFEST = re.compile(r"data\.list|.*\.(csv|tsv|jsonl?)(\.gz)?", re.IGNORECASE)

_TRANSCRIPTS = (".textgrid", ".txt", ".lab")  # Of several for one recording, the last is read.
_NOT_AUDIO = re.compile(r".*\.(pdf|png|jpe?g|gif|docx?|xlsx?|db|pyc|np[yz]|asrcov)", re.IGNORECASE)
_NOT_A_TRANSCRIPT = re.compile(r"(readme|licen[cs]e|lexicon).*", re.IGNORECASE)
_ONLY_AUDIO = (
    "it has audio, and frontend=precomputed reads features. Give feats.scp, a manifest with a "
    "column `features`, or .npy files beside the transcripts."
)
_ONLY_FEATURES = (
    "it has features, but no audio that can be read. Use frontend=precomputed, or a model that "
    "was trained with it."
)


def read_utterances(
    path: Path | str,
    channel: int | None = None,
    need_words: bool = True,
    frame_rate: float | None = None,
) -> Utterances:
    """Return the utterances of a folder, a manifest or an audio file, by speaker and id.

    Without `need_words`, audio may lack a transcript, as for decoding. With a `frame_rate`, the
    features are read, and any audio is ignored.
    """
    listing = survey(path, channel, need_words, frame_rate)
    refuse(listing.problems)
    return listing.utterances


def as_utterances(
    given: File | Iterable[Utterance], need_words: bool = True, frame_rate: float | None = None
) -> Utterances:
    """Return the utterances at a path, or those that a caller made, once checked."""
    if isinstance(given, str | os.PathLike):
        return read_utterances(Path(given), None, need_words, frame_rate)
    utterances = tuple(given) if isinstance(given, Iterable) else (given,)
    if strange := [type(u).__name__ for u in utterances if not isinstance(u, Utterance)]:
        raise InputError(f"A {strange[0]} is no corpus. Give a folder, a manifest or `Utterance`s.")
    if repeated := [name for name, n in Counter(u.id for u in utterances).items() if n > 1]:
        raise InputError(f"Ids are repeated: {errors.listing(repeated)}. Give each its own id.")
    return utterances


def survey(
    path: Path | str,
    channel: int | None = None,
    need_words: bool = True,
    frame_rate: float | None = None,
) -> Listing:
    """Return what `read_utterances` would, with the problems noted and not raised."""
    if frame_rate and channel is not None:
        raise InputError(NO_CHANNELS)
    path = Path(path).expanduser().absolute()
    if path.name in ("wav.scp", "feats.scp") and path.is_file():
        path = path.parent
    listing = _filled(path, Listing(channel, need_words, frame_rate))
    listing.end_absent_recordings()
    if not listing.entries:
        _note_other_kind(path, listing)
    listing.complain_of_duplicates(path, (utterance.id for utterance in listing.entries))
    if need_words and not listing.problems:
        _warn_of_empty_transcripts(path, listing)
    if not listing.entries and not listing.problems:
        files = ".npy" if frame_rate else "audio"
        remedy = f"Give a Kaldi folder, a manifest, or a folder of {files} beside .txt files."
        listing.problems.append(f"{path}: no utterances are found. {remedy}")
    return listing


def _filled(path: Path, listing: Listing) -> Listing:
    with listing.noting():
        try:
            _read(path, listing)
        except OSError as error:
            raise InputError.at(
                error.filename, None, f"{error.strerror}. Check the path."
            ) from None
    return listing


def _note_other_kind(path: Path, listing: Listing) -> None:
    """Say so if there is audio where features were looked for, or the reverse."""
    if (path / "feats.scp").exists():
        listing.has_other_kind = not listing.frame_rate
    else:
        other = Listing(None, False, None if listing.frame_rate else 100.0)
        listing.has_other_kind = bool(_filled(path, other).entries)
    if listing.has_other_kind:
        listing.problems.insert(
            0, f"{path}: {_ONLY_AUDIO if listing.frame_rate else _ONLY_FEATURES}"
        )


def _warn_of_empty_transcripts(path: Path, listing: Listing) -> None:
    if empty := errors.listing(u.id for u in listing.utterances if not u.words):
        logging.getLogger(__name__).warning("%s: empty transcripts, so silence: %s.", path, empty)


def _read(path: Path, listing: Listing) -> None:
    table = "feats.scp" if listing.frame_rate else "wav.scp"
    if (path / table).exists() or path.name == table:
        read_kaldi(path if path.is_dir() else path.parent, listing)
    elif path.is_dir():
        _read_folder(path, listing)
    elif (is_npy(path) if listing.frame_rate else is_audio(path)) and path.exists():
        beside = (path.with_suffix(suffix) for suffix in (".TextGrid", *_TRANSCRIPTS))
        texts = [text for text in beside if text.exists()]
        _read_pairs(path.parent, [path], texts, listing)
    else:
        read_manifest(path, listing)


def _read_folder(folder: Path, listing: Listing) -> None:
    files = list(_walk(folder))
    texts = [f for f in files if f.suffix.lower() in _TRANSCRIPTS and not f.name.startswith(".")]
    others = sorted(set(files) - set(texts), key=str)
    if folder / "feats.scp" in others:
        others = [file for file in others if file.suffix != ".ark"]
    audio = _matrices(folder, others) if listing.frame_rate else _recordings(folder, others)
    files = [file for file in files if not file.name.startswith(".")]
    manifests = [f for f in files if f.parent == folder and MANIFEST.fullmatch(f.name)]
    if any("supervisions" in manifest.name for manifest in manifests):
        manifests = [manifest for manifest in manifests if "recordings" not in manifest.name]
    plain = [text for text in texts if text.suffix.lower() != ".textgrid"]
    if chapters := [text for text in texts if text.name.endswith(".trans.txt")]:
        _read_chapters(folder, audio, chapters, listing)
    elif not manifests or {_stem(a) for a in audio} & {_stem(t) for t in plain}:
        _read_pairs(folder, audio, texts, listing)
    elif len(manifests) == 1:
        read_manifest(manifests[0], listing)
        if not listing.problems:
            files_of = (u.audio for u in listing.entries)
            named = {file.path.resolve() for file in files_of if isinstance(file, AudioFile)}
            unlisted = (file for file in audio if file.resolve() not in named)
            _pass_over(folder, unlisted, f"{manifests[0].name} does not list them")
    else:
        listing.complain(folder, "several manifests", (m.name for m in manifests), "Name one.")


def _recordings(folder: Path, files: list[Path]) -> list[Path]:
    """Return the audio files, and warn of every other file that may be one."""
    files = [f for f in files if not (MANIFEST.fullmatch(f.name) or f.name.startswith("._"))]
    audio = [file for file in files if is_audio(file)]
    hidden = {file for file in audio if file.name.startswith(".")}
    common = {_stem(file) for file in audio if file.suffix.lower() in COMMON_SUFFIXES}
    originals = {f for f in audio if f.suffix.lower() not in COMMON_SUFFIXES and _stem(f) in common}
    others = (f for f in set(files) - set(audio) if not f.name.startswith("."))
    binary = (f for f in others if not _NOT_AUDIO.fullmatch(f.name) and b"\0" in first_bytes(f))
    _pass_over(folder, hidden, "they are hidden")
    _pass_over(folder, originals, "each has a copy in a commoner format")
    _pass_over(folder, binary, "their format is unknown (for audio: ffmpeg -i FILE converted.wav)")
    return [file for file in audio if file not in hidden and file not in originals]


def _matrices(folder: Path, files: list[Path]) -> list[Path]:
    found = [file for file in files if is_npy(file) and not file.name.startswith("._")]
    _pass_over(folder, (file for file in found if file.name.startswith(".")), "they are hidden")
    return [file for file in found if not file.name.startswith(".")]


def _pass_over(folder: Path, files: Iterable[Path], reason: str) -> None:
    if names := errors.listing(sorted(str(file.relative_to(folder)) for file in files)):
        logging.getLogger(__name__).warning("%s: not read, as %s: %s.", folder, reason, names)


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield every file outside hidden folders, following links but not round a loop."""
    if (real := folder.resolve()) in above:
        return
    with os.scandir(folder) as scan:
        entries = sorted((entry.name, entry.is_dir()) for entry in scan)
    for name, is_folder in entries:
        if not is_folder:
            yield folder / name
        elif not name.startswith("."):
            yield from _walk(folder / name, above | {real})


def _stem(file: Path) -> str:
    return token(str(file.with_suffix("")))


def _read_pairs(folder: Path, audio: list[Path], texts: list[Path], listing: Listing) -> None:
    """Read audio beside transcripts. If there are several folders, each is a speaker."""
    stems = {_stem(file) for file in audio}
    texts = [t for t in texts if _stem(t) in stems or not _NOT_A_TRANSCRIPT.fullmatch(t.name)]
    if not listing.need_words:  # A TextGrid may be an earlier output, and must not cut the audio.
        texts = [text for text in texts if text.suffix.lower() != ".textgrid"]
    texts.sort(key=lambda text: _TRANSCRIPTS.index(text.suffix.lower()))
    transcripts = {_stem(text): text for text in texts}
    prefix = len(token(str(folder / "x"))) - 1
    listing.complain_of_unpaired(
        folder, (s[prefix:] for s in stems), (s[prefix:] for s in transcripts)
    )
    several = len({file.parent for file in audio}) > 1
    unique = len({token(file.stem) for file in audio}) == len(stems)
    for file in audio:
        with listing.noting():
            transcript, folders = (
                transcripts.get(_stem(file)),
                file.parent.relative_to(folder).parts,
            )
            name = file.stem if unique else "-".join((*folders, file.stem))
            speaker = "-".join(folders) if several else ""
            if transcript and transcript.suffix.lower() == ".textgrid":
                _add_intervals(transcript, name, speaker or name, listing.stream(file), listing)
            else:
                text = " ".join(line for _, line in read_lines(transcript)) if transcript else ""
                listing.add(name, speaker, text, listing.stream(file))


def _add_intervals(grid: Path, name: str, speaker: str, stream: Stream, listing: Listing) -> None:
    """Add a TextGrid's utterances. `speaker` is for a tier that names none."""
    tiers, origin = read_textgrid(grid), listing.origin(name, stream)
    if not tiers:
        listing.add(name, speaker, "", stream)
    for tier, intervals in tiers.items():
        for interval in intervals:
            with listing.noting(grid):
                part = stream.segment(interval.start, interval.end)
                parts = (name, tier, f"{interval.start:09.3f}")
                utterance = "-".join(filter(None, parts))
                listing.add(utterance, tier or speaker, interval.text, part, origin=origin)


def _read_chapters(folder: Path, audio: list[Path], chapters: list[Path], listing: Listing) -> None:
    """Read a LibriSpeech tree, in which `reader-chapter.trans.txt` has one utterance a line."""
    lines = []
    for chapter in chapters:
        with listing.noting():
            lines += [(chapter, line.split()) for _, line in read_lines(chapter)]
    listing.complain_of_duplicates(folder, (words[0] for _, words in lines))
    said = {
        words[0]: (chapter.name.removesuffix(".trans.txt"), words[1:]) for chapter, words in lines
    }
    listing.complain_of_unpaired(folder, (token(file.stem) for file in audio), said)
    for file in audio:
        speaker, words = said.get(token(file.stem), ("", []))
        reader = token(speaker.partition("-")[0])
        listing.add(file.stem, speaker, " ".join(words), listing.stream(file), reader)
