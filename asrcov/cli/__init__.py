"""The command line. A command's module is imported only when it runs, so that help is instant."""

import gc
import importlib
import io
import logging
import os
import pkgutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from asrcov.cli.arguments import parser

_FUNCTIONS = {
    "table": "results:table",
    "plot": "results:plot",
    "fetch": "corpora:download",
    "check": "corpora:check",
    "export": "corpora:export_features",
}
"""Any other command is the `main` of a module of its name."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for a user's mistake."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    parsed, rest = parser().parse_known_args(arguments)
    if parsed.command == "run" and not any(word.startswith("-") for word in rest):
        parsed.overrides += rest  # argparse stops collecting them at an option, such as -m.
    elif rest:
        parser().error(f"unrecognized arguments: {' '.join(rest)}")
    from asrcov.base import InputError
    from asrcov.base.errors import explained

    show_progress(quiet=parsed.quiet)
    try:
        with starting_up():
            name = _FUNCTIONS.get(parsed.command, f"{parsed.command}:main")
            command = pkgutil.resolve_name(f"asrcov.cli.{name}")
        status: int = command(parsed)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        _drop_output()
        return 141
    except Exception as error:
        if not isinstance(problem := explained(error), InputError):
            raise
        print(f"asrcov: {problem}", file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        return 2
    except KeyboardInterrupt:
        print("asrcov: interrupted. Run the same command to resume.", file=sys.stderr, flush=True)
        os._exit(130)  # A normal exit would wait for the threads that are still in a pass.
    return status


def _drop_output() -> None:
    """Keep Python from failing once more to write it, at its exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show_progress(*, quiet: bool = False) -> None:
    """Send the package's log to standard error."""
    log = logging.getLogger("asrcov")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.WARNING if quiet else logging.INFO)


# Making the first second shorter.


@contextmanager
def starting_up() -> Iterator[None]:
    """Hide what is made here from the garbage collector.

    Imports and numba's set-up make many objects that last as long as the process. Walking them
    again and again, and once more at exit, would take a third of a short command's time.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
