"""Text normalisation that needs no vocabulary, for transcripts, lexicons, models and scoring."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache

from asrcov.base.text import canonical

TAG = re.compile(
    r"<[^<>\s]{2,}>|<[sS]>|\[[^\[\]\s]+\]|\{[^{}\s]+\}|\+\+[^+\s]+\+\+"
    r"|!(?:SIL|sil|ENTER|EXIT|NULL|SENT_START|SENT_END)\b"
)
"""A mark for silence or noise, as Kaldi, MFA, Sphinx or HTK writes it. `<b>` is none."""

JOINERS = "\u200c\u200d"
"""The zero-width non-joiner and joiner, which Persian and Indic words are spelled with."""

_SPACED_TAG = re.compile(r"[<\[{][^\W\d_]+(?: [^\W\d_]+){1,3}[>\]}]")
_INVISIBLE = re.compile(
    "[\u034f\u061c\u180b-\u180f\u200e\u200f\u202a-\u202e\u2060-\u206f\ufe00-\ufe0f"
    f"\U000e0000-\U000e01ef]|(?<![\u0600-\u0dff])[{JOINERS}]"
)
# Catalan l with a dot, ligatures, Arabic presentation forms, and full and half widths. The rest of
# NFKC would change what words mean: it makes m² into m2.
_VARIANT_FORMS = re.compile("[\u013f\u0140\ufb00-\ufdff\ufe70-\ufefc\uff01-\uffee]+")
_ORNAMENTS = re.compile("[\u0640\u055b\u055c\u055e]")  # Tatweel, and Armenian intonation
_APOSTROPHE = re.compile(r"(?<=\w)[`\u00b4\u2032](?=\w)|\u05f3")
_GERSHAYIM = re.compile('(?<=[\u05d0-\u05ea])"(?=[\u05d0-\u05ea])')
_SPOKEN_SIGNS = "#%&@"

_HAN_AND_KANA = (
    "\u3005-\u3007\u3041-\u30ff\u31f0-\u31ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
)
_SOUTHEAST_ASIAN = "\u0e01-\u0eff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao, Burmese and Khmer
_UNSPACED = re.compile(f"[{_HAN_AND_KANA}{_SOUTHEAST_ASIAN}]")
_ALPHABETIC = re.compile(f"[{_SOUTHEAST_ASIAN}]")
_LONGEST_MEAN_WORD = 4
"""In Chinese characters. Thai and its neighbours take about twice as many for a word."""

_TURKIC_SHARE = 0.03
_TURKIC_LOWER = str.maketrans("İI", "iı")


def visible(text: str) -> str:
    """Return `canonical` text without direction marks, word joiners and variation selectors."""
    return text if text.isascii() else canonical(_INVISIBLE.sub("", text))


def normalize(text: str) -> str:
    """Return `visible` text with one form of each letter. Case and punctuation stay."""
    if text.isascii() and "`" not in text:
        return text
    text = _VARIANT_FORMS.sub(lambda forms: unicodedata.normalize("NFKC", forms[0]), text)
    text = visible(_ORNAMENTS.sub("", text))
    return _GERSHAYIM.sub("\u05f4", _APOSTROPHE.sub("'", text))


def without_joiners(word: str) -> str:
    """Return the form in which words are compared, since writers use joiners unevenly."""
    return word if word.isascii() else re.sub(f"[{JOINERS}]", "", word)


@cache
def is_punctuation(character: str) -> bool:
    is_mark = unicodedata.category(character)[0] == "P" or character in "`\u00b4"
    return is_mark and character not in _SPOKEN_SIGNS


def is_tag(word: str) -> bool:
    return bool(TAG.fullmatch(word))


def tag_in(token: str) -> str | None:
    """Return the tag that a token is, with or without punctuation around it."""
    found = TAG.search(token)
    return found[0] if found and all(map(is_punctuation, token.replace(found[0], "", 1))) else None


def join_tags(tokens: Iterable[str]) -> list[str]:
    """Return the tokens with a tag of a few words, such as `[door slam]`, made into one."""
    return _SPACED_TAG.sub(lambda tag: tag[0].replace(" ", "_"), " ".join(tokens)).split()


def is_turkic(words: Iterable[str]) -> bool:
    """Tell whether I is the capital of ı, and İ of i, as in Turkish and Azeri."""
    dotted = ["ı" in word or "İ" in word for word in words]
    return sum(dotted) > _TURKIC_SHARE * len(dotted)


def lower(word: str, turkic: bool = False) -> str:
    # Python makes İ into i and a second dot.
    return (word.translate(_TURKIC_LOWER) if turkic else word).lower().replace("i\u0307", "i")


def upper(word: str, turkic: bool = False) -> str:
    return (word.replace("i", "İ") if turkic and not is_tag(word) else word).upper()


def in_unspaced_script(text: str) -> bool:
    """Tell whether any of the text is Chinese, Japanese, Thai, Lao, Burmese or Khmer."""
    return not text.isascii() and bool(_UNSPACED.search(text))


def characters(token: str) -> list[str]:
    """Split a script without spaces into characters, each with its combining marks.

    Tags, and words in other scripts, stay whole.
    """
    if not in_unspaced_script(token):
        return [token]
    pieces: list[str] = []
    for index, part in enumerate(re.split(f"({TAG.pattern})", token)):
        if index % 2:
            pieces.append(part)
            continue
        for position, letter in enumerate(part):
            is_mark = unicodedata.category(letter)[0] == "M"
            if position and (is_mark or not in_unspaced_script(pieces[-1] + letter)):
                pieces[-1] += letter
            else:
                pieces.append(letter)
    return pieces


def is_unspaced(transcripts: Iterable[Sequence[str]]) -> bool:
    """Tell whether most transcripts are in a script without spaces, and are not cut into words."""
    lines = [line for line in transcripts if line]
    runs = [[token for token in line if in_unspaced_script(token)] for line in lines]
    runs = [line for line in runs if line]
    if 2 * len(runs) <= len(lines):
        return False
    tokens = [token for line in runs for token in line]
    sizes = [sum(c[0].isalpha() and in_unspaced_script(c) for c in characters(t)) for t in tokens]
    widths = [2 if _ALPHABETIC.search(token) else 1 for token in tokens]
    if max(sizes) <= 1 or sum(sizes) > _LONGEST_MEAN_WORD * sum(widths):
        return True
    # Short lines with no spaces are sentences too, unless they recur as isolated words do.
    return 2 * sum(len(line) == 1 for line in runs) > len(runs) and 2 * len(set(tokens)) > len(
        tokens
    )
