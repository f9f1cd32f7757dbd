"""Show what online adaptation can learn: one cycle on dev, from the first pass and from the truth.

    python -m scripts.measure_ola MODEL car_digits_arabic mm

MODEL is a model file with mapping=svm2 or svm5, trained in that condition. Words are those of the
best path, under the weights that were tuned without adaptation.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asrcov import Recognizer, choice
from asrcov.methods.adaptation.ola import Ola
from asrcov.recognizer import DecodedUtterance, DecodingPass
from asrcov.recognizer.decoding import project
from asrcov.recognizer.recordings import extract_cepstra
from asrcov.scoring import count_errors
from asrcov.transforms.fmllr import region_shifts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model", "corpus", "condition"):
        parser.add_argument(name)
    options = parser.parse_args()
    model = Recognizer.load(options.model).model
    decoding = model.decoding_pass()
    if model.unadapted_weights is None:
        decoding = replace(decoding, weights=model.weights)
    assert decoding.compiler
    dev = choice("corpus", options.corpus, condition=options.condition).folds()[0].dev
    totals: dict[str, list[tuple[int, bool]]] = {}
    levels, frames = [], 0
    for spoken in dev:
        (segments,) = extract_cepstra(model.frontend, [spoken.audio])
        (projected,) = project(model.system, [np.vstack([part.cepstra for part in segments])])
        first = decoding.decode(projected.mapped(model.system.mapping))
        truth, heard = decoding.compiler().numbers(spoken.words), decoding.recognised(first)
        for name, words in _hypotheses(first, truth, decoding):
            errors = count_errors(list(map(str, truth)), list(map(str, words))).errors
            totals.setdefault(name, []).append((errors, words != heard))
        levels.append(_level_shifts(first, truth, decoding))
        frames += len(first.features)
    print(f"{len(dev)} utterances of {frames / len(dev):.0f} frames")
    print(
        "The level lies {:.1f} above the model in speech, and {:.1f} in silence".format(
            *-np.mean(levels, axis=0)
        )
    )
    for name, rows in totals.items():
        errors, changed = np.sum(rows, axis=0)
        print(
            f"{name:28} WER {100 * errors / sum(len(u.words) for u in dev):5.2f}, {changed} changed"
        )


def _hypotheses(
    first: DecodedUtterance, truth: list[int], decoding: DecodingPass
) -> Iterator[tuple[str, list[int]]]:
    yield "no adaptation", (heard := decoding.recognised(first))
    for source, words in {"first pass": heard, "truth": truth}.items():
        posteriors = decoding.word_posteriors(first, words)
        for form, by_level in {"the paper's": False, "by level": True}.items():
            adapted = Ola(by_level=by_level).adapt_one(first, posteriors, decoding)
            yield f"{form}, from {source}", decoding.recognised(decoding.decode(adapted))


def _level_shifts(first: DecodedUtterance, truth: list[int], decoding: DecodingPass) -> list[float]:
    """Return the best shift of the first feature in speech, and in silence."""
    posteriors, mixtures = decoding.word_posteriors(first, truth), decoding.mixtures
    silent = decoding.model.tree.silent[mixtures.layout.states[posteriors.gaussians]]
    pauses = np.bincount(posteriors.frames, posteriors.weights * silent, len(first.features)) > 0.5
    return list(region_shifts(mixtures, first.features, posteriors, pauses * 1, 2, 0.0)[:, 0])


if __name__ == "__main__":
    main()
