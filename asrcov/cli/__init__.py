"""The command line. A command's module is imported only when it runs, so that help is instant."""

import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from asrcov.base.errors import InputError
from asrcov.cli.arguments import parser
from asrcov.cli.startup import starting_up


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
    show_progress(quiet=parsed.quiet)
    try:
        with starting_up():
            command = importlib.import_module(f"asrcov.cli.{parsed.command}")
        status: int = command.main(parsed)
        sys.stdout.flush()
    except InputError as error:
        print(f"asrcov: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("asrcov: interrupted. Run the same command to resume.", file=sys.stderr, flush=True)
        os._exit(130)  # A normal exit would wait for the threads that are still in a pass.
    return status


def show_progress(*, quiet: bool = False) -> None:
    """Send the package's log to standard error."""
    log = logging.getLogger("asrcov")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.WARNING if quiet else logging.INFO)
