"""What all tests share: a cache of their own, the command line, and small trained systems."""

import gc
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from copy import copy
from functools import cache, wraps
from importlib import resources
from pathlib import Path

import pytest
from filelock import FileLock

from asrcov.cli import main
from asrcov.corpus import AudioFile
from tests.sweep.config_cache import caching_configs

SLOW_FILES = {
    "accuracy",
    "faults",
    "executors",
    "experiments",
    "run_hydra",
    "every_choice",
    "manual",
}

_COMPOSED: dict[str, object] = {}

gc.set_threshold(50_000, 20, 20)  # Hydra makes so many objects that collecting takes a tenth.


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Start the slow files first, so that no worker is left to finish one alone."""
    items.sort(key=lambda item: item.path.stem.removeprefix("test_") not in SLOW_FILES)


@pytest.fixture(scope="session")
def session_folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A temporary folder that every xdist worker sees."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(scope="session", autouse=True)
def stage_cache(session_folder: Path) -> Iterator[Path]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ASRCOV_CACHE", str(session_folder / "stage-cache"))
        yield session_folder / "stage-cache"


@pytest.fixture(scope="session", autouse=True)
def demo_decoded_once() -> Iterator[None]:
    """Remember the demo's audio. Decoding it is over a quarter of a toy run on an empty cache."""
    demo = Path(str(resources.files("asrcov.data") / "demo"))

    def remembering(method: Callable) -> Callable:
        remembered = cache(method)

        @wraps(method)
        def call(audio: AudioFile, *arguments: int, **keys: int) -> object:
            if audio.path.parent != demo:
                return method(audio, *arguments, **keys)
            return copy(remembered(audio, *arguments, **keys))

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("read", "_header"):
            patch.setattr(AudioFile, name, remembering(getattr(AudioFile, name)))
        yield


@pytest.fixture
def asrcov(
    capsys: pytest.CaptureFixture[str], request: pytest.FixtureRequest
) -> Callable[..., tuple[int, str, str]]:
    """Run a command in this process, and return its status, standard output and standard error."""

    def run(*arguments: object) -> tuple[int, str, str]:
        capsys.readouterr()
        # Only the tests that run every bundled experiment need Hydra to be quicker than it is.
        plain = request.path.stem != "test_experiments"
        try:
            with _log_restored(), nullcontext() if plain else caching_configs(_COMPOSED):
                status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = int(stop.code or 0)
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def demo_run(session_folder: Path, stage_cache: Path) -> Callable[..., Path]:
    """Return the out_dir of a run on 30% of the demo, made once for each list of settings."""

    def run(*overrides: str) -> Path:
        out_dir = session_folder / "-".join(["demo", *overrides])
        with FileLock(f"{out_dir}.lock"), _log_restored():
            if not (out_dir / "result.json").exists():
                small = ["corpus=demo", "corpus.fraction=0.3", "workers=1", f"out_dir={out_dir}"]
                assert main(["run", "--quiet", *small, *overrides]) == 0
        return out_dir

    return run


@pytest.fixture(scope="session")
def mono_model(demo_run: Callable[..., Path]) -> Path:
    return demo_run("recipe=mono") / "model.asrcov"


@pytest.fixture(scope="session")
def sat_model(demo_run: Callable[..., Path]) -> Path:
    return demo_run("recipe=sat") / "model.asrcov"


@contextmanager
def _log_restored() -> Iterator[None]:
    """Undo the command line's logging set-up, which would hide later warnings from `caplog`."""
    log = logging.getLogger("asrcov")
    handlers, propagate, level = log.handlers, log.propagate, log.level
    try:
        yield
    finally:
        log.handlers, log.propagate = handlers, propagate
        log.setLevel(level)
