"""A stage's files: its folder, its checkpoints, and the shards of its data."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import numpy as np

from asrcov.base import Floats, InputError, Ints, archive, offsets_of, stored
from asrcov.corpus import Utterance, by_speaker
from asrcov.corpus.audio.fingerprints import fingerprint_of
from asrcov.hmm import Alignment
from asrcov.parallel import Executor
from asrcov.recognizer import TrainedFrontend

# Where a stage of training keeps its files, and how it resumes after being killed.

State = TypeVar("State")


@dataclass(frozen=True)
class Folder:
    """A folder of files that are named by their content, and that every worker can reach."""

    path: Path
    lock: Path | None = None
    """A folder that exists while this job may change things here. Saved values and removed files
    pass through it, so a job that has lost it cannot disturb the one that took over."""

    def write(self, name: str, value: Any) -> Path:
        if self.lock:
            self.lock.stat()  # This also stops a worker that has another folder at the same path.
        pieces = archive.serialise(value)
        path = self.path / f"{name}-{pieces[-1].hex()}.data"
        archive.write_atomically(path, pieces)
        return path

    def save(self, name: str, value: Any) -> set[Path]:
        """Store a value that refers to files here or in sibling folders, and return those files."""
        files: set[Path] = set()

        def place(path: Path) -> str:
            files.add(path)
            return path.relative_to(self.path.parent).as_posix()

        draft = self.path / f".{uuid4().hex}.partial" if self.lock else self.path / name
        archive.save(draft, value, place)
        if self.lock:
            draft.replace(self.lock / name).replace(self.path / name)
        return files

    def remove(self, path: Path) -> None:
        with suppress(FileNotFoundError):
            (path.replace(self.lock / path.name) if self.lock else path).unlink()

    def load(self, name: str) -> tuple[Any, set[Path]]:
        """Return a saved value and the files that it refers to."""
        files: set[Path] = set()

        def place(relative: str) -> Path:
            files.add(self.path.parent / relative)
            return self.path.parent / relative

        return archive.load(self.path / name, place), files

    def recover(self, name: str, is_intact: Callable[[Path], bool] = archive.is_intact) -> Any:
        """Return a saved value, or None if it or one of its files is missing or damaged."""
        try:
            value, files = self.load(name)
        except InputError:
            return None
        return value if all(map(is_intact, files)) else None


@dataclass(frozen=True)
class Workspace:
    folder: Folder
    executor: Executor
    seed: int = 0

    def iterate(
        self,
        name: str,
        state: State,
        count: int,
        step: Callable[[State, int], State],
        finished: Callable[[State], bool] = lambda _: False,
    ) -> State:
        """Apply `step` to the state `count` times or until `finished`, from the last one saved."""
        checkpoint = f"{name}.checkpoint"
        done, state = self.folder.recover(checkpoint) or (0, state)
        present = set(self.folder.path.glob("*.data"))
        made: set[Path] = set()
        for iteration in range(done, count):
            if finished(state):
                break
            self.folder.save(checkpoint, (iteration + 1, step(state, iteration)))
            # Going on from the saved copy makes a resumed run the same as any other, bit for bit.
            (_, state), files = self.folder.load(checkpoint)
            for path in made - files:
                self.folder.remove(path)
            made = {path for path in files - present if path.parent == self.folder.path}
        return state


# A set of utterances on disk, in pieces that each fit in memory and hold whole speakers.

_SHARDS = 16
_SHARD_SECONDS = (60.0, 1300.0)


@stored("speech")
@dataclass(frozen=True, eq=False)
class Speech:
    """A shard's utterances, end to end."""

    ids: tuple[str, ...]
    transcripts: tuple[tuple[str, ...], ...]
    offsets: Ints
    """Where each utterance's frames start."""
    speakers: Ints
    """Where each speaker's utterances start."""
    cepstra: Floats

    def utterances(self) -> Iterator[slice]:
        """Yield each utterance's frames."""
        return (slice(*span) for span in pairwise(self.offsets.tolist()))

    def speaker_frames(self) -> Iterator[slice]:
        return (slice(*span) for span in pairwise(self.offsets[self.speakers].tolist()))


@stored("shard")
@dataclass(frozen=True)
class Shard:
    """The files of one piece of a set, at some point in training."""

    number: int
    frames: int
    speech_file: Path
    features_file: Path | None = None
    alignment_file: Path | None = None

    def speech(self) -> Speech:
        speech: Speech = archive.view(self.speech_file)
        return speech

    def features(self) -> Floats:
        """Return the vectors that the current model scores."""
        assert self.features_file, "A recipe projects the cepstra first."
        features: Floats = archive.view(self.features_file)
        return features

    def alignment(self) -> Alignment:
        assert self.alignment_file, "A recipe aligns first."
        return Alignment(archive.view(self.alignment_file))

    def with_features(self, features: Floats, folder: Folder) -> "Shard":
        return replace(self, features_file=folder.write(f"features{self.number}", features))

    def with_alignment(self, alignment: Alignment, folder: Folder) -> "Shard":
        path = folder.write(f"alignment{self.number}", alignment.labels)
        return replace(self, alignment_file=path)


def speaker_key(spoken: Sequence[Utterance]) -> str:
    """Return a name for exactly these utterances of one set."""
    return fingerprint_of(*(utterance.id for utterance in spoken))


def extract(
    utterances: Sequence[Utterance],
    frontend: TrainedFrontend,
    work: Workspace,
    warps: Mapping[str, float],
) -> list[Shard]:
    """Compute the cepstra of a set. How it is divided depends on the set alone.

    `warps` has those that are already known, by `speaker_key`.
    """
    speakers, folder = by_speaker(utterances), work.folder
    total = sum(seconds for seconds, _ in speakers)
    count = round(total / np.clip(total / _SHARDS, *_SHARD_SECONDS))
    groups: list[list[list[Utterance]]] = [[] for _ in range(min(max(count, 1), len(speakers)))]
    loads = np.zeros(len(groups))
    for seconds, spoken in sorted(speakers, key=lambda speaker: -speaker[0]):
        groups[loads.argmin()].append(spoken)
        loads[loads.argmin()] += seconds + 1e-3

    def analyse(item: tuple[int, list[list[Utterance]]]) -> Shard:
        number, group = item
        cepstra: list[Floats] = []
        for spoken in group:
            signals = [frontend.settings.read(utterance.audio) for utterance in spoken]
            cepstra += [part.values for part in frontend(signals, warps.get(speaker_key(spoken)))]
        speech = Speech(
            tuple(utterance.id for spoken in group for utterance in spoken),
            tuple(utterance.words for spoken in group for utterance in spoken),
            offsets_of([len(values) for values in cepstra]),
            offsets_of([len(spoken) for spoken in group]),
            np.vstack(cepstra),
        )
        return Shard(number, len(speech.cepstra), folder.write(f"speech{number}", speech))

    return work.executor.map(analyse, list(enumerate(groups)), "Features")


def transform(
    shards: list[Shard], function: Callable[[Shard], Floats], work: Workspace
) -> list[Shard]:
    """Return the shards with new features."""
    folder = work.folder
    return work.executor.map(lambda shard: shard.with_features(function(shard), folder), shards)


def sample_utterances(shards: list[Shard], frames: int, seed: int = 0) -> list[Floats]:
    """Return the features of evenly spaced utterances, about `frames` in all."""
    stride = 1 + sum(shard.frames for shard in shards) // frames
    spans = [(shard, span) for shard in shards for span in shard.speech().utterances()]
    first = seed % max(min(stride, len(spans)), 1)
    chosen = (shard.features()[span].copy() for shard, span in spans[first::stride])
    return [features for features in chosen if len(features)]
