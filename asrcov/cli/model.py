"""Opening the model that a command names."""

import argparse
import importlib
import sys
from pathlib import Path

from asrcov.base.errors import InputError
from asrcov.cli.startup import starting_up
from asrcov.recognizer import Recognizer


def open_model(arguments: argparse.Namespace) -> Recognizer:
    """Load the model, after the modules that the user asked for. A file never names its own."""
    for module in arguments.modules:
        sys.path.append(str(Path.cwd()))
        try:
            importlib.import_module(module.removesuffix(".py"))
        except (ImportError, ValueError, TypeError) as error:
            problem = f"{error}. Install its package, or run from the folder that holds it."
            raise InputError(f"--import {module}: {problem}") from None
    with starting_up():
        return Recognizer.load(arguments.model)
