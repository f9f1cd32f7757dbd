"""Users' text in a figure: never maths, and in a font that has its letters."""

import textwrap
import unicodedata
from contextlib import suppress
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text


def write_label(artist: Text, label: str, width: int) -> None:
    """Set the text, in lines of at most `width` Latin letters."""
    artist.set(text="\n".join(label_lines(label, width)), parse_math=False, usetex=False)
    fallbacks = filter(None, map(fallback_font, sorted(set(label))))
    artist.set_fontfamily(list(dict.fromkeys([*artist.get_fontfamily(), *fallbacks])))


def label_lines(label: str, width: int) -> list[str]:
    # XML can hold neither control characters nor halves of surrogate pairs.
    plain = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in label)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in plain)
    return textwrap.wrap(plain, width * len(plain) // (len(plain) + wide)) if plain else []


@cache
def fallback_font(letter: str) -> str | None:
    """Return "" if the usual font has a letter, else a family that has it, or None if none does."""
    if letter.isascii() or get_font(findfont(FontProperties())).get_char_index(ord(letter)):
        return ""
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        with suppress(OSError, RuntimeError):  # The list may name a font that has been removed.
            placeholder = font.name.replace(" ", "").startswith((".", "LastResort"))
            if not placeholder and get_font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None
