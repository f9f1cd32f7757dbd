"""Features and frame labels as a Kaldi data folder, or as `.npy` files with a manifest."""

import json
import logging
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType

import numpy as np

from asrcov.base import Array, InputError
from asrcov.corpus.audio.containers import first_bytes
from asrcov.corpus.audio.fingerprints import fingerprint_of
from asrcov.corpus.source import Utterance

EXPORT_FORMAT_VERSION = 1

_DESCRIPTION = "export.yaml"
_KINDS = ("features", "frames", "states", "phones")
_TABLES = "text utt2spk spk2utt utt2uniq frame_shift manifest.jsonl phones.txt states.txt"
_LONGEST_NAME = 200


class Writer(ABC):
    """Takes each utterance's arrays as they come. The tables that name them are written last."""

    def __init__(self, folder: Path, frame_rate: float) -> None:
        self.folder, self._frame_rate = folder.absolute(), frame_rate
        self._places: list[tuple[Utterance, dict[str, str]]] = []

    def begin(self, facts: Mapping[str, object]) -> None:
        """Take an empty folder, or replace an earlier export."""
        folder = self.folder
        with self._writing():
            folder.mkdir(parents=True, exist_ok=True)
            if first_bytes(folder / _DESCRIPTION).startswith(b"format_version: "):
                stems = [_kaldi_stem(kind) for kind in _KINDS]
                names = [*_TABLES.split(), *(f"{s}.{end}" for s in stems for end in ("ark", "scp"))]
                arrays = [file for kind in _KINDS for file in folder.glob(f"{kind}/*.npy")]
                for file in (*(folder / name for name in names), *arrays):
                    file.unlink(missing_ok=True)
            elif any(not file.name.startswith(".") for file in folder.iterdir()):
                raise InputError.at(folder, None, "it holds other files. Give a new folder.")
        facts = {"format_version": EXPORT_FORMAT_VERSION, "frame_rate": self._frame_rate, **facts}
        self.table(_DESCRIPTION, (f"{key}: {value}" for key, value in facts.items()))

    def renamed(self, utterances: Sequence[Utterance]) -> Sequence[Utterance]:
        """Return the utterances with ids that the format allows."""
        return utterances

    def add(self, utterance: Utterance, arrays: Mapping[str, Array]) -> None:
        """Write float32 matrices and int32 vectors, by their kind."""
        with self._writing():
            places = {kind: self._save(kind, utterance.id, array) for kind, array in arrays.items()}
        self._places.append((utterance, places))

    def finish(self) -> None:
        self._places.sort(key=lambda pair: pair[0].id)  # The order of Kaldi's LC_ALL=C
        self._index()

    def table(self, name: str, lines: Iterable[str]) -> None:
        with self._writing():
            text = "".join(f"{line}\n" for line in lines)
            (self.folder / name).write_bytes(text.encode(errors="surrogateescape"))

    @abstractmethod
    def _save(self, kind: str, name: str, array: Array) -> str:
        """Return how a table names the array."""

    @abstractmethod
    def _index(self) -> None: ...

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            problem = f"cannot be written: {error.strerror}. Free some space, or give another."
            raise InputError.at(self.folder, None, problem) from None


class KaldiWriter(Writer):
    """Writes the binary format itself, since Kaldi's specifiers cannot hold a path with a comma."""

    _originals: Mapping[str, str] = MappingProxyType({})

    def renamed(self, utterances: Sequence[Utterance]) -> Sequence[Utterance]:
        """Kaldi needs ids to sort as their speakers do. No mark sorts before `!`."""
        for form in ("{1}", "{0}-{1}", "{0}!{1}"):
            found = [replace(u, id=form.format(u.speaker, u.id)) for u in utterances]
            speakers = [u.speaker for u in sorted(found, key=lambda u: u.id)]
            if speakers == sorted(speakers) and len({u.id for u in found}) == len(found):
                break
        if form != "{1}":
            self._originals = {new.id: old.id for new, old in zip(found, utterances, strict=True)}
            message = "Ids now start with their speaker, as Kaldi needs. utt2uniq has the old ones."
            logging.getLogger(__name__).warning(message)
        return found

    def _save(self, kind: str, name: str, array: Array) -> str:
        path = self.folder / f"{_kaldi_stem(kind)}.ark"
        with path.open("ab") as file:
            file.write(f"{name} ".encode(errors="surrogateescape"))
            offset = file.tell()
            if array.ndim == 2:  # Each integer follows its size in bytes.
                file.write(b"\0BFM " + struct.pack("<bibi", 4, len(array), 4, array.shape[1]))
                file.write(array.astype("<f4").tobytes())
            else:
                sized = np.full(len(array) + 1, 4, [("size", "i1"), ("value", "<i4")])
                sized["value"] = [len(array), *array]
                file.write(b"\0B" + sized.tobytes())
        return f"{path}:{offset}"

    def _index(self) -> None:
        utterances = [utterance for utterance, _ in self._places]
        spoken: dict[str, list[str]] = {}
        for utterance in utterances:
            spoken.setdefault(utterance.speaker, []).append(utterance.id)
        self.table("utt2spk", (f"{u.id} {u.speaker}" for u in utterances))
        self.table("spk2utt", (" ".join([name, *spoken[name]]) for name in sorted(spoken)))
        if self._originals:
            self.table("utt2uniq", (f"{u.id} {self._originals[u.id]}" for u in utterances))
        self.table("frame_shift", [f"{1 / self._frame_rate:g}"])
        if any(utterance.words for utterance in utterances):
            self.table("text", (" ".join([u.id, *u.words]) for u in utterances))
        for kind in reversed(_KINDS):
            if lines := [f"{u.id} {places[kind]}" for u, places in self._places if kind in places]:
                self.table(f"{_kaldi_stem(kind)}.scp", lines)


class NpyWriter(Writer):
    def _save(self, kind: str, name: str, array: Array) -> str:
        path = self.folder / kind / f"{name}.npy"
        plain = re.fullmatch(r"\w[\w.+=,@-]*", name) and len(name.encode()) <= _LONGEST_NAME
        if not plain or path.exists():  # Some file systems ignore letter case.
            path = self.folder / kind / f"{fingerprint_of(name)}.npy"
        path.parent.mkdir(exist_ok=True)
        np.save(path, array)
        return f"{kind}/{path.name}"

    def _index(self) -> None:
        rows = (
            {"id": u.id, "speaker": u.speaker, "text": " ".join(u.words), **places}
            for u, places in self._places
        )
        self.table("manifest.jsonl", (json.dumps(row, ensure_ascii=False) for row in rows))


WRITERS: dict[str, type[Writer]] = {"kaldi": KaldiWriter, "npy": NpyWriter}


def _kaldi_stem(kind: str) -> str:
    return "feats" if kind == "features" else kind
