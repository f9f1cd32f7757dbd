"""Checks of settings, which name the key that the user wrote."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

from asrcov.base.errors import InputError


def require_count(key: str, value: object, least: int, *, or_else: str = "") -> None:
    """Refuse a setting that is not a whole number from `least` up, or the word `or_else`."""
    if or_else and value == or_else:
        return
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        alternative = f", or {or_else}" if or_else else ""
        raise InputError(f"{key} is {value!r}. Give a whole number, {least} or more{alternative}.")


def require_number(
    key: str,
    value: object,
    *,
    least: float = -math.inf,
    above: float = -math.inf,
    most: float = math.inf,
    below: float = math.inf,
    or_infinity: bool = False,
) -> None:
    """Refuse a setting that is not a finite number within the bounds."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    fits = least <= number <= most and above < number < below
    if not (fits or (or_infinity and number == math.inf)):
        bounds = {"of at least": least, "above": above, "of at most": most, "below": below}
        wanted = (f"{name} {bound:g}" for name, bound in bounds.items() if math.isfinite(bound))
        raise InputError(f"{key} is {value!r}. Give a number {' and '.join(wanted)}.")


def require_choice(key: str, value: object, choices: Iterable[object]) -> None:
    if value not in (choices := list(choices)):
        *others, last = map(str, choices)
        raise InputError(f"{key} is {value!r}. Use {', '.join(others)} or {last}.")


def require_flag(key: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{key} is {value!r}. Give true or false.")
