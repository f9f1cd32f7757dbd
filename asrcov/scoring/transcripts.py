"""Files of transcripts, one utterance a line."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from asrcov.base import InputError, listing, read_lines
from asrcov.base.normalization import visible

# The id, and the path score that Sphinx writes after it.
_TRN_ENDING = re.compile(r"(?<!\S)\(([^\s()]+)(?: -?\d+)?\)\s*$")
_SENTENCE_MARKS = ("<s>", "</s>")
_NO_IDS = "For plain sentences, give --no-ids."
_OTHER_FORMATS = {
    "CTM or STM": r"(\S+\s+\w\s+(\S+\s+)?\d+\.\d+\s+\d+\.\d+\b.*\n)+",
    "JSON": r'(?s)\[?\s*\{\s*".*',
    "a TextGrid": r'(?s)File type = "ooTextFile.*',
    "subtitles": r"(?s).*\d --> \d.*",
    "a table": r"([^\s,;|]+[,;|]\S.*\n)+",
}


def read_transcripts(path: Path | str, *, ids: bool = True) -> dict[str, tuple[str, ...]]:
    """Read lines of `id word ...` or, in sclite's trn form, `word ... (id)`.

    Without `ids`, each line is a sentence, and its number is its id.
    """
    lines = [(number, visible(line)) for number, line in read_lines(Path(path))]
    if not ids:
        return {str(number): tuple(line.split()) for number, line in lines}
    lines = [(number, line) for number, line in lines if line.strip() and line[:2] != ";;"]
    endings = [_TRN_ENDING.search(line) for _, line in lines]
    trn = _is_trn([line for _, line in lines], [ending[1] for ending in endings if ending])
    opening = "".join(f"{line.strip()}\n" for _, line in lines[:10])
    for kind, pattern in () if trn else _OTHER_FORMATS.items():
        if re.fullmatch(pattern, opening):
            problem = f"this looks like {kind}. Give lines of `utterance-id word word ...`."
            raise InputError.at(path, lines[0][0], problem)
    transcripts: dict[str, tuple[str, ...]] = {}
    repeated: dict[str, int] = {}
    for (number, line), ending in zip(lines, endings, strict=True):
        if not trn:
            name, *words = line.split()
        elif ending:
            name, words = ending[1], line[: ending.start()].split()
        else:
            problem = "the line does not end in (utterance-id) as the others do. Add its id."
            raise InputError.at(path, number, problem)
        if name in transcripts:
            repeated.setdefault(name, number)
        transcripts[name] = tuple(word for word in words if word not in _SENTENCE_MARKS)
    if repeated:
        problem = f"ids are repeated: {listing(repeated)}. Give each utterance one line and one id."
        raise InputError.at(path, min(repeated.values()), f"{problem} {_NO_IDS}")
    if not trn and 2 * sum(_starts_as_prose(line) for _, line in lines) > len(lines):
        message = "%s: first words such as %s are taken for ids, and not scored. %s"
        logging.getLogger(__name__).warning(message, path, listing(transcripts, 3), _NO_IDS)
    return transcripts


def _starts_as_prose(line: str) -> bool:
    """Tell a first word from an id, which has a digit or dash, a tab after it, or another case."""
    first, _, rest = line.strip().partition(" ")
    unlike = (first.islower() and rest.isupper()) or first.isascii() > rest[:1].isascii()
    return bool(rest and re.fullmatch(r"\W?[^\W\d_]+(\W+|'\w+)?", first)) and not unlike


def _is_trn(lines: Sequence[str], trn_ids: Sequence[str]) -> bool:
    """Tell ids in brackets from a last word such as `(laughs)`: ids are everywhere, and differ."""
    if 2 * len(trn_ids) <= len(lines):
        return False
    first_fields = {line.split(maxsplit=1)[0] for line in lines}
    return len(set(trn_ids)) == len(trn_ids) or len(first_fields) < len(lines)
