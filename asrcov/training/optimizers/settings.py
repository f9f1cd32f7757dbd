"""The ranges of optimisers' settings."""

import math

from asrcov.base.errors import InputError


def check_above(settings: object, least: float, *names: str) -> None:
    """Refuse any of the named settings that is not a number above `least`."""
    for name in names:
        value = getattr(settings, name)
        if not (isinstance(value, int | float) and least < value < math.inf):
            raise InputError(f"optimizer.{name} is {value!r}. Give a number above {least:g}.")


def check_below(settings: object, most: float, *names: str) -> None:
    """Refuse any of the named settings that is not a number from zero to just under `most`."""
    for name in names:
        value = getattr(settings, name)
        if not (isinstance(value, int | float) and 0 <= value < most):
            bound = f" and below {most:g}" if most < math.inf else ""
            raise InputError(f"optimizer.{name} is {value!r}. Give a number, 0 or more{bound}.")


def check_count(settings: object, name: str) -> None:
    """Refuse a setting that is not a positive whole number."""
    if type(value := getattr(settings, name)) is not int or value < 1:
        raise InputError(f"optimizer.{name} is {value!r}. Give a whole number, 1 or more.")
