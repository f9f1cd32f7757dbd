"""Synthetic sentences of what people dictate and novels lack: numbers, dates and spellings."""

import calendar
import string
from collections.abc import Callable, Iterator, Sequence
from random import Random

SMALL = (
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen "
    "fifteen sixteen seventeen eighteen nineteen"
)
TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_SCALES = {10**9: "billion", 10**6: "million", 1000: "thousand", 100: "hundred"}
_IRREGULAR = {"one": "first", "two": "second", "three": "third", "five": "fifth"}
_IRREGULAR |= {"eight": "eighth", "nine": "ninth", "twelve": "twelfth"}


def cardinal(number: int, joint: str = "") -> str:
    """Return a number in words. `joint` is "and " where that comes before the tens."""
    for scale, name in _SCALES.items():
        if number >= scale:
            many, rest = divmod(number, scale)
            tail = f" {joint * (rest < 100)}{cardinal(rest, joint)}" if rest else ""
            return f"{cardinal(many, joint)} {name}{tail}"
    if number < 20:
        return SMALL.split()[number]
    tens, units = divmod(number, 10)
    return TENS.split()[tens - 2] + (f" {cardinal(units)}" if units else "")


def ordinal(number: int) -> str:
    *first, last = cardinal(number).split()
    return " ".join([*first, _IRREGULAR.get(last) or f"{last}th".replace("yth", "ieth")])


def in_pairs(high: int, low: int, whole: str) -> str:
    """Say a year or a time, as in "nineteen oh five"."""
    return f"{cardinal(high)} {whole if not low else 'oh ' * (low < 10) + cardinal(low)}"


def sentences(words: Sequence[str], count: int, seed: int = 0) -> Iterator[list[str]]:
    """Yield sentences of every kind in equal numbers. Some spell out one of `words`."""
    random = Random(seed)
    pick, between = random.choice, random.randint

    def digits() -> str:
        nought, length = pick(("zero", "oh")), pick((1, 1, 2, 3, 4, 5, 7, 10))
        return " ".join(pick([nought, *SMALL.split()[1:10]]) for _ in range(length))

    def number() -> str:
        value = between(1, 10 ** between(1, 4)) * pick((1, 1, 1, 1, 100, 1000, 10**6))
        return cardinal(value, pick(("", "and ")))

    def amount() -> str:
        unit = pick(("dollars", "pounds", "cents", "percent", "degrees", "miles", "minutes"))
        return f"{number()} {pick(('', '', f'point {cardinal(between(0, 9))} '))}{unit}"

    def date() -> str:
        month, day = calendar.month_name[between(1, 12)].lower(), ordinal(between(1, 31))
        century, year = divmod(between(1900, 2040), 100)
        said = pick([in_pairs(century, year, "hundred")] * 3 + [cardinal(100 * century + year)])
        return pick((f"{month} {day} {said}", f"the {day} of {month} {said}", f"{month} {day}"))

    def time() -> str:
        return in_pairs(between(1, 12), between(0, 59), "o'clock") + pick(("", " a m", " p m"))

    def spelling() -> str:
        return " ".join(letter for letter in pick(words) if letter in string.ascii_lowercase)

    def code() -> str:
        letters = random.choices(string.ascii_lowercase, k=between(1, 5))
        return " ".join([*letters, pick((digits, number, str))()])

    kinds: list[Callable[[], str]] = [digits, number, amount, date, time, spelling, code]
    return (kinds[index % len(kinds)]().split() for index in range(count))
