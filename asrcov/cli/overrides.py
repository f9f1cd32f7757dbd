"""`KEY=VALUE` arguments in Hydra's grammar, except that a path is taken as it is."""

import re
from collections.abc import Sequence
from os.path import exists, expanduser

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from asrcov.base.errors import InputError

_PATH_KEY = re.compile(r"corpus\.(train|dev|test|lexicon|lm|lm_text)|rescore_lm")
_QUOTED = re.compile(r"'.*'|\".*\"")


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+")


def value_of(override: str) -> str:
    return override.partition("=")[2]


def quoted(text: str) -> str:
    """Return a value that Hydra reads as this very text."""
    return QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes()


def unquoted(value: str) -> str:
    return value[1:-1] if _QUOTED.fullmatch(value) else value


def expand(overrides: Sequence[str]) -> list[list[str]]:
    """Return the overrides of each job of a sweep."""
    parser, parsed = OverridesParser.create(GlobalHydra.instance().config_loader()), []
    for override in overrides:
        key, equals, value = override.partition("=")
        if not equals:
            raise InputError(f'"{override}" is not a setting. Write it as KEY=VALUE.')
        if _PATH_KEY.fullmatch(key_of(key)):
            value = _paths(value)
        try:
            parsed += parser.parse_overrides([f"{key}={value}"])
            BasicSweeper.split_arguments(parsed[-1:], None)  # Refuses a sweep with no steps.
        except HydraException:
            problem = "cannot be read. Put a value with special signs in quotes: KEY=\"'VALUE'\"."
            raise InputError(f"{override} {problem}") from None
    return BasicSweeper.split_arguments(parsed, None)[0]


def _paths(value: str) -> str:
    """Quote a path. Its commas make a sweep only if it does not exist and one of its parts does."""
    if _exists(value):
        return quoted(value)
    if value == "null" or _QUOTED.fullmatch(value) or re.fullmatch(r"\[.*\]", value):
        return value
    parts = value.split(",")
    if any(map(_exists, parts)):
        return ",".join(part if part == "null" else quoted(part) for part in parts)
    return quoted(value)


def _exists(path: str) -> bool:
    return exists(expanduser(path))  # noqa: PTH110, PTH111 (pathlib raises on odd names)
