"""Writing language models in the ARPA text format."""

import gzip
from pathlib import Path

from asrcov.language.ngram import LN_10, NgramModel


def write_arpa(model: NgramModel, path: Path | str) -> None:
    """Write a model, gzipped if the name ends in .gz."""
    opener = gzip.open if Path(path).suffix == ".gz" else open
    with opener(path, "wt", encoding="utf-8", newline="\n") as file:
        file.write("\\data\\\n")
        file.writelines(f"ngram {order}={size}\n" for order, size in enumerate(model.sizes, 1))
        texts = [""]
        for order, level in enumerate(model.levels, 1):
            file.write(f"\n\\{order}-grams:\n")
            for parent, label, probability, backoff in zip(
                model.parents[level].tolist(),
                model.labels[level].tolist(),
                (model.log_probabilities[level] / LN_10).tolist(),
                (model.log_backoffs[level] / LN_10).tolist(),
                strict=True,
            ):
                texts.append(f"{texts[parent]} {model.words[label]}".lstrip())
                ending = f"\t{backoff:.7g}\n" if backoff else "\n"
                file.write(f"{probability:.7g}\t{texts[-1]}{ending}")
        file.write("\n\\end\\\n")
