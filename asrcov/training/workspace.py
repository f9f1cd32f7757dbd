"""Where a stage of training keeps its files, and how it resumes after being killed."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from asrcov.base import archive
from asrcov.base.errors import InputError
from asrcov.parallel import Executor

State = TypeVar("State")


@dataclass(frozen=True)
class Folder:
    """A folder of files that are named by their content, and that every worker can reach."""

    path: Path

    def write(self, name: str, value: Any) -> Path:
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

        archive.save(self.path / name, value, place)
        return files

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
        self, name: str, state: State, count: int, step: Callable[[State, int], State]
    ) -> State:
        """Apply `step` to the state `count` times, starting after the last one that was saved."""
        checkpoint = f"{name}.checkpoint"
        done, state = self.folder.recover(checkpoint) or (0, state)
        present = set(self.folder.path.glob("*.data"))
        made: set[Path] = set()
        for iteration in range(done, count):
            self.folder.save(checkpoint, (iteration + 1, step(state, iteration)))
            # Going on from the saved copy makes a resumed run the same as any other, bit for bit.
            (_, state), files = self.folder.load(checkpoint)
            for path in made - files:
                path.unlink(missing_ok=True)
            made = {path for path in files - present if path.parent == self.folder.path}
        return state
