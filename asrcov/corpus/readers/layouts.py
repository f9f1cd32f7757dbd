"""Telling which layout a user's data has, and reading those that are only files in folders."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from asrcov.base import errors
from asrcov.base.errors import InputError
from asrcov.base.folders import File
from asrcov.base.text import read_lines
from asrcov.corpus.audio.containers import AUDIO_SUFFIXES
from asrcov.corpus.audio.samples import AudioFile
from asrcov.corpus.readers.kaldi import read_kaldi
from asrcov.corpus.readers.listing import Listing, refuse, token
from asrcov.corpus.readers.manifests import read_manifest
from asrcov.corpus.source import Utterance, Utterances

_MANIFEST = re.compile(r".*\.(csv|tsv|jsonl?)(\.gz)?", re.IGNORECASE)
_NOT_A_TRANSCRIPT = re.compile(r"(readme|licen[cs]e|lexicon).*", re.IGNORECASE)


def read_utterances(
    path: Path | str, channel: int | None = None, need_words: bool = True
) -> Utterances:
    """Return the utterances of a folder, a manifest or an audio file, by speaker and id.

    No audio is opened. Without `need_words`, audio may lack a transcript, as for decoding.
    """
    listing = survey(path, channel, need_words)
    refuse(listing.problems)
    return listing.utterances


def as_utterances(given: File | Iterable[Utterance], need_words: bool = True) -> Utterances:
    """Return the utterances at a path, or those that a caller made, once checked."""
    if isinstance(given, str | os.PathLike):
        return read_utterances(Path(given), need_words=need_words)
    utterances = tuple(given) if isinstance(given, Iterable) else (given,)
    if strange := [type(u).__name__ for u in utterances if not isinstance(u, Utterance)]:
        raise InputError(f"A {strange[0]} is no corpus. Give a folder, a manifest or `Utterance`s.")
    if repeated := [name for name, n in Counter(u.id for u in utterances).items() if n > 1]:
        raise InputError(f"Ids are repeated: {errors.listing(repeated)}. Give each its own id.")
    return utterances


def survey(path: Path | str, channel: int | None = None, need_words: bool = True) -> Listing:
    """Return what `read_utterances` would, with the problems noted and not raised."""
    path, listing = Path(path).expanduser().absolute(), Listing(channel, need_words)
    with listing.noting():
        try:
            _read(path, listing)
        except OSError as error:
            raise InputError.at(
                error.filename, None, f"{error.strerror}. Check the path."
            ) from None
    listing.complain_of_duplicates(path, (utterance.id for utterance in listing.entries))
    if need_words and not listing.problems:
        _warn_of_empty_transcripts(path, listing)
    if not listing.entries and not listing.problems:
        remedy = "Give a Kaldi folder, a manifest, or a folder of audio beside .txt files."
        listing.problems.append(f"{path}: no utterances are found. {remedy}")
    return listing


def _warn_of_empty_transcripts(path: Path, listing: Listing) -> None:
    if empty := errors.listing(u.id for u in listing.utterances if not u.words):
        logging.getLogger(__name__).warning("%s: empty transcripts, so silence: %s.", path, empty)


def _read(path: Path, listing: Listing) -> None:
    if (path / "wav.scp").exists() or path.name == "wav.scp":
        read_kaldi(path if path.is_dir() else path.parent, listing)
    elif path.is_dir():
        _read_folder(path, listing)
    elif path.suffix.lower() in AUDIO_SUFFIXES and path.exists():
        texts = [text for suffix in (".txt", ".lab") if (text := path.with_suffix(suffix)).exists()]
        _read_pairs(path.parent, [path], texts, listing)
    else:
        read_manifest(path, listing)


def _read_folder(folder: Path, listing: Listing) -> None:
    files = list(_walk(folder))
    audio = [file for file in files if file.suffix.lower() in AUDIO_SUFFIXES]
    texts = [file for file in files if file.suffix.lower() in (".txt", ".lab")]
    manifests = [f for f in files if f.parent == folder and _MANIFEST.fullmatch(f.name)]
    if any("supervisions" in manifest.name for manifest in manifests):
        manifests = [manifest for manifest in manifests if "recordings" not in manifest.name]
    if chapters := [text for text in texts if text.name.endswith(".trans.txt")]:
        _read_chapters(folder, audio, chapters, listing)
    elif not manifests or {_stem(a) for a in audio} & {_stem(t) for t in texts}:
        _read_pairs(folder, audio, texts, listing)
    elif len(manifests) == 1:
        read_manifest(manifests[0], listing)
    else:
        listing.complain(folder, "several manifests", (m.name for m in manifests), "Name one.")


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield every file that is not hidden, following links but not round a loop."""
    if (real := folder.resolve()) in above:
        return
    with os.scandir(folder) as scan:
        entries = sorted((entry.name, entry.is_dir()) for entry in scan)
    for name, is_folder in entries:
        if not name.startswith("."):
            yield from _walk(folder / name, above | {real}) if is_folder else [folder / name]


def _stem(file: Path) -> str:
    return token(str(file.with_suffix("")))


def _read_pairs(folder: Path, audio: list[Path], texts: list[Path], listing: Listing) -> None:
    """Read audio beside transcripts. If there are several folders, each is a speaker."""
    stems = {_stem(file) for file in audio}
    texts = [t for t in texts if _stem(t) in stems or not _NOT_A_TRANSCRIPT.fullmatch(t.name)]
    transcripts = {_stem(text): text for text in sorted(texts, key=lambda t: t.suffix == ".lab")}
    prefix = len(token(str(folder / "x"))) - 1
    listing.complain_of_unpaired(
        folder, (s[prefix:] for s in stems), (s[prefix:] for s in transcripts)
    )
    several = len({file.parent for file in audio}) > 1
    unique = len({token(file.stem) for file in audio}) == len(stems)
    for file in audio:
        with listing.noting():
            transcript = transcripts.get(_stem(file))
            text = " ".join(line for _, line in read_lines(transcript)) if transcript else ""
            folders = file.parent.relative_to(folder).parts
            name = file.stem if unique else "-".join((*folders, file.stem))
            listing.add(name, "-".join(folders) if several else "", text, AudioFile(file))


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
        listing.add(file.stem, speaker, " ".join(words), AudioFile(file), reader)
