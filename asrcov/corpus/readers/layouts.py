"""Telling which layout a user's data has."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from asrcov.base import File, InputError, errors
from asrcov.corpus.audio.containers import (
    AUDIO_SUFFIXES,
    COMMON_SUFFIXES,
    first_bytes,
    is_audio,
    is_slightly_short,
)
from asrcov.corpus.audio.matrices import is_npy
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.readers.kaldi import read_kaldi
from asrcov.corpus.readers.listing import Listing, refuse, set_named, token
from asrcov.corpus.readers.manifests import is_manifest, read_manifest
from asrcov.corpus.readers.streams import NO_CHANNELS
from asrcov.corpus.readers.trees import TRANSCRIPTS, Tree, stem_of
from asrcov.corpus.source import Utterance, Utterances

log = logging.getLogger(__name__)

MANIFEST = re.compile(r"data\.list|.*\.((csv|tsv|jsonl?)(\.gz)?|parquet)", re.IGNORECASE)

_OF_A_SUBFOLDER = re.compile(r"(metadata|manifest)\..*|.*\.(parquet|scp)", re.IGNORECASE)
_NOT_AUDIO = re.compile(r".*\.(pdf|png|jpe?g|gif|docx?|xlsx?|db|pyc|np[yz]|asrcov)", re.IGNORECASE)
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
    tiers: Sequence[str] = (),
) -> Listing:
    """Return what `read_utterances` would, with the problems noted and not raised."""
    if frame_rate and channel is not None:
        raise InputError(NO_CHANNELS)
    path = Path(path).expanduser().absolute()
    if path.name in ("wav.scp", "feats.scp") and path.is_file():
        path = path.parent
    listing = _filled(path, Listing(channel, need_words, frame_rate, tiers))
    listing.end_absent_recordings()
    if not listing.entries:
        _note_other_kind(path, listing)
    listing.complain_of_duplicates(path, (utterance.id for utterance in listing.entries))
    files = dict.fromkeys(u.audio.path for u in listing.entries if isinstance(u.audio, AudioFile))
    if short := errors.listing((file.name for file in files if is_slightly_short(file)), 3):
        log.warning("%s: these end just before their headers say, and are read: %s.", path, short)
    if need_words and not listing.problems:
        _warn_of_empty_transcripts(path, listing)
    if not listing.entries and not listing.problems:
        kind = ".npy" if frame_rate else "audio"
        remedy = f"Give a Kaldi folder, a manifest, or a folder of {kind} beside .txt files."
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
        log.warning("%s: empty transcripts, so silence: %s.", path, empty)


def _read(path: Path, listing: Listing) -> None:
    table = "feats.scp" if listing.frame_rate else "wav.scp"
    if (path / table).exists() or path.name == table:
        read_kaldi(path if path.is_dir() else path.parent, listing)
    elif path.is_dir():
        _read_folder(path, listing)
    elif (is_npy(path) if listing.frame_rate else is_audio(path)) and path.exists():
        beside = (path.with_suffix(suffix) for suffix in (".TextGrid", ".TXT", *TRANSCRIPTS))
        Tree(path.parent, [path], listing).read([text for text in beside if text.exists()])
    else:
        before = len(listing.entries)
        if path.is_file() and not (listing.frame_rate or is_manifest(path, listing)):
            audio = [file for file in _walk(path.parent) if file.suffix.lower() in AUDIO_SUFFIXES]
            Tree(path.parent, audio, listing).read_list(path)
        if len(listing.entries) == before:
            read_manifest(path, listing)


def _read_folder(folder: Path, listing: Listing) -> None:
    files = list(_walk(folder))
    texts = [f for f in files if f.suffix.lower() in TRANSCRIPTS and not f.name.startswith(".")]
    others = sorted(set(files) - set(texts), key=str)
    if folder / "feats.scp" in others:
        others = [file for file in others if file.suffix != ".ark"]
    audio = _matrices(folder, others) if listing.frame_rate else _recordings(folder, others)
    files = sorted({file for file in files if not file.name.startswith(".")} - set(audio))
    plain = {stem_of(text) for text in texts if text.suffix.lower() != ".textgrid"}
    own = plain & set(map(stem_of, audio)) or any(t.name.endswith(".trans.txt") for t in texts)
    if own or not (manifests := _manifests(folder, files, listing)):
        Tree(folder, audio, listing).read(files)
        return
    _read_manifests(folder, manifests, listing)
    if not listing.problems:
        files_of = (u.audio for u in listing.entries)
        named = {file.path.resolve() for file in files_of if isinstance(file, AudioFile)}
        unlisted = (file for file in audio if file.resolve() not in named)
        which = "no manifest lists" if manifests[1:] else f"{manifests[0].name} does not list"
        _pass_over(folder, unlisted, f"{which} them")


def _manifests(folder: Path, files: list[Path], listing: Listing) -> list[Path]:
    """Return the folder's one manifest, or else those of its sets, or those of its subfolders."""
    scp = "feats.scp" if listing.frame_rate else "wav.scp"
    tables = [file for file in files if MANIFEST.fullmatch(file.name) or file.name == scp]
    if any("supervisions" in table.name for table in tables):
        tables = [table for table in tables if "recordings" not in table.name]
    top = [table for table in tables if table.parent == folder and is_manifest(table, listing)]
    below = [
        table
        for table in tables
        if table.parent != folder
        and (_OF_A_SUBFOLDER.fullmatch(table.name) or set_named([table.stem]))
        if table.name == scp or is_manifest(table, listing)
    ]
    if len(top) == 1 and not (below and top[0].suffix == ".json"):
        return top
    if not (of_sets := [table for table in top + below if _set_of(table, folder)]) and top[1:]:
        names = errors.listing(table.name for table in top)
        raise InputError.at(folder, None, f"several manifests: {names}. Name one.")
    return of_sets or below


def _set_of(table: Path, folder: Path) -> str:
    return set_named([*table.parent.relative_to(folder).parts, *re.split("[-_.]", table.name)])


def _read_manifests(folder: Path, manifests: list[Path], listing: Listing) -> None:
    """Add each one's utterances to its set. Where their ids clash, all get their table's place."""
    owners: list[Path] = []
    for manifest in manifests:
        _filled(manifest, listing)
        owners += [manifest] * (len(listing.entries) - len(owners))
    pairs = {(u.id, owner) for u, owner in zip(listing.entries, owners, strict=True)}
    clash, alone = len(pairs) > len(dict(pairs)), all(u.speaker == u.id for u in listing.entries)
    for index, (u, owner) in enumerate(zip(listing.entries, owners, strict=True)):
        if clash:
            place = "-".join(owner.relative_to(folder).with_suffix("").parts)
            name = token(f"{place}-{u.id}")
            origin = u.origin and replace(
                u.origin, recording=token(f"{place}-{u.origin.recording}")
            )
            speaker = name if alone else u.speaker
            u = listing.entries[index] = replace(u, id=name, speaker=speaker, origin=origin)
        file = u.audio.path if isinstance(u.audio, AudioFile) else owner
        folders = file.parent.relative_to(folder).parts if file.is_relative_to(folder) else ()
        listing.sets[u.id] = _set_of(owner, folder) or set_named(folders)


def _recordings(folder: Path, files: list[Path]) -> list[Path]:
    """Return the audio files, and warn of every other file that may be one."""
    files = [f for f in files if not (MANIFEST.fullmatch(f.name) or f.name.startswith("._"))]
    audio = [file for file in files if is_audio(file)]
    hidden = {file for file in audio if file.name.startswith(".")}
    common = {stem_of(file) for file in audio if file.suffix.lower() in COMMON_SUFFIXES}
    originals = {
        f for f in audio if f.suffix.lower() not in COMMON_SUFFIXES and stem_of(f) in common
    }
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
        log.warning("%s: not read, as %s: %s.", folder, reason, names)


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
