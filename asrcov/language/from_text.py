"""From running text to a language model in an ARPA file."""

import gzip
import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from asrcov.base import File, read_lines
from asrcov.base.archive import write_atomically
from asrcov.base.normalization import is_turkic, is_unspaced
from asrcov.language.kneser_ney import KneserNey
from asrcov.language.ngram import LN_10, UNKNOWN, NgramModel
from asrcov.language.spelling import Spelling

# Running text as sentences of plain words, for estimating a language model.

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


# Writing language models in the ARPA text format.


def estimate_lm(
    text: File | Iterable[File],
    path: File,
    *,
    order: int = KneserNey.order,
    prune: float = KneserNey.prune,
) -> None:
    """Estimate a model of some text files' words and of <unk>, and write it in the ARPA format."""
    given = [text] if isinstance(text, str | os.PathLike) else text
    files = [Path(file).expanduser() for file in given]
    estimator = KneserNey(order=order, prune=prune)
    words = {UNKNOWN, *chain.from_iterable(read_sentences(files))}
    write_arpa(estimator.estimate(read_sentences(files), words), Path(path).expanduser())


def write_arpa(model: NgramModel, path: Path) -> None:
    """Write a model, gzipped if the name ends in .gz."""
    content = "".join(_lines(model)).encode()
    write_atomically(path, [gzip.compress(content, 6) if path.suffix == ".gz" else content])


def _lines(model: NgramModel) -> Iterator[str]:
    yield "\\data\\\n"
    yield from (f"ngram {order}={size}\n" for order, size in enumerate(model.sizes, 1))
    texts = [""]
    for order, level in enumerate(model.levels, 1):
        yield f"\n\\{order}-grams:\n"
        for parent, label, probability, backoff in zip(
            model.parents[level].tolist(),
            model.labels[level].tolist(),
            (model.log_probabilities[level] / LN_10).tolist(),
            (model.log_backoffs[level] / LN_10).tolist(),
            strict=True,
        ):
            texts.append(f"{texts[parent]} {model.words[label]}".lstrip())
            ending = f"\t{backoff:.7g}\n" if backoff else "\n"
            yield f"{probability:.7g}\t{texts[-1]}{ending}"
    yield "\n\\end\\\n"
