"""Writing language models in the ARPA text format."""

import gzip
import os
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from asrcov.base.archive import write_atomically
from asrcov.base.folders import File
from asrcov.language.kneser_ney import KneserNey
from asrcov.language.ngram import LN_10, UNKNOWN, NgramModel
from asrcov.language.prose import read_sentences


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
