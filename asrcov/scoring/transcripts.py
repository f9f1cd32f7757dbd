"""Files of transcripts, one utterance a line."""

import re
from collections.abc import Sequence
from pathlib import Path

from asrcov.base import InputError, listing, read_lines
from asrcov.base.normalization import visible

# The id, and the path score that Sphinx writes after it.
_TRN_ENDING = re.compile(r"(?<!\S)\(([^\s()]+)(?: -?\d+)?\)\s*$")
_SENTENCE_MARKS = ("<s>", "</s>")


def read_transcripts(path: Path | str) -> dict[str, tuple[str, ...]]:
    """Read lines of `id word ...` or, in sclite's trn form, `word ... (id)`."""
    lines = [(number, visible(line)) for number, line in read_lines(Path(path))]
    lines = [(number, line) for number, line in lines if line.strip() and line[:2] != ";;"]
    endings = [_TRN_ENDING.search(line) for _, line in lines]
    trn = _is_trn([line for _, line in lines], [ending[1] for ending in endings if ending])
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
        raise InputError.at(path, min(repeated.values()), problem)
    return transcripts


def _is_trn(lines: Sequence[str], trn_ids: Sequence[str]) -> bool:
    """Tell ids in brackets from a last word such as `(laughs)`: ids are everywhere, and differ."""
    if 2 * len(trn_ids) <= len(lines):
        return False
    first_fields = {line.split(maxsplit=1)[0] for line in lines}
    return len(set(trn_ids)) == len(trn_ids) or len(first_fields) < len(lines)
