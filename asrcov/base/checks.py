"""Checks of settings, which name the key that the user wrote."""

import math

from asrcov.base.errors import InputError


def require_count(key: str, value: object, least: int) -> None:
    """Refuse a setting that is not a whole number from `least` up."""
    if not isinstance(value, int) or isinstance(value, bool) or value < least:
        raise InputError(f"{key} is {value!r}. Give a whole number, {least} or more.")


def require_number(
    key: str, value: object, *, least: float = -math.inf, above: float = -math.inf
) -> None:
    """Refuse a setting that is not a number from `least` up, or over `above`."""
    if not isinstance(value, int | float) or not (value >= least and value > above):
        bound = f", {least:g} or more" if least > above else f" above {above:g}" * (above > least)
        raise InputError(f"{key} is {value!r}. Give a number{bound}.")


def require_flag(key: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{key} is {value!r}. Give true or false.")
