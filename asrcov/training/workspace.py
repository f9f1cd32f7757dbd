"""Where a stage of training keeps its files, and how it resumes after being killed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

from asrcov.base import archive
from asrcov.base.errors import InputError
from asrcov.parallel import Executor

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
