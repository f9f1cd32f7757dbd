"""Running text as sentences of plain words, for estimating a language model."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from asrcov.base.normalization import is_turkic, is_unspaced
from asrcov.base.text import read_lines
from asrcov.language.spelling import Spelling

log = logging.getLogger(__name__)

_TITLES = {"Mr": "mister", "Mrs": "missus", "Dr": "doctor", "St": "saint"}
_TITLE = re.compile(r"(Mrs?|Dr|St)\b\.?")
_SENTENCE_END = re.compile(
    r"""
    [.!?…।॥؟۔։።။។。！？｡] (?<! \b[A-HJ-Z]\. )  # A full stop after an initial ends nothing.
    (?: (?<= [。！？｡] ) | ["'”»)_]* (?: \s | -- | — | $ ) )
    """,
    re.VERBOSE,
)
_SAMPLE_LINES = 1000


def read_sentences(
    paths: Iterable[Path | str], spell: Callable[[Sequence[str]], tuple[str, ...]] | None = None
) -> Iterator[tuple[str, ...]]:
    """Yield the files' sentences in lower case, without punctuation, with titles spelled out.

    In punctuated text, a sentence runs over line ends until its stop or a blank line. In other
    text, each line is a sentence. `spell` gives a vocabulary's own case and words instead.
    """
    for path in paths:
        lines = read_lines(Path(path))
        if not (sample := list(islice(lines, _SAMPLE_LINES))):
            log.warning("%s is empty, so it adds nothing to the language model.", path)
        punctuated = 5 * sum(bool(_SENTENCE_END.search(line)) for _, line in sample) >= len(sample)
        tokens = [line.split() for _, line in sample]
        turkic, unspaced = is_turkic(chain.from_iterable(tokens)), is_unspaced(tokens)
        match = spell or Spelling((), turkic=turkic, unspaced=unspaced, prose=punctuated).match
        yield from filter(None, map(match, _sentences(chain(sample, lines), punctuated)))


def _sentences(lines: Iterable[tuple[int, str]], punctuated: bool) -> Iterator[list[str]]:
    tokens: list[str] = []
    previous = 0
    for number, line in lines:
        if not punctuated or number > previous + 1:
            yield tokens
            tokens = []
        *finished, rest = _SENTENCE_END.split(_TITLE.sub(lambda m: f"{_TITLES[m[1]]} ", line))
        for text in finished:
            yield tokens + text.split()
            tokens = []
        tokens += rest.split()
        previous = number
    yield tokens
