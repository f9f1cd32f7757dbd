"""Make data/english.asrcov from a run of the experiment named english.

    asrcov run -m +experiment=english out_dir=RUN
    python -m scripts.make_english RUN/libri_medium/english

The model is made small, and gets language models that also know dictation.
"""

import argparse
import dataclasses
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from asrcov import Recognizer, choice
from asrcov.base import Floats
from asrcov.gaussians import DiagonalGaussians, Mixtures, merge
from asrcov.hmm import AcousticModel
from asrcov.language import KneserNey, read_sentences
from asrcov.recognizer import DecodingModel, Language
from asrcov.recognizer.system import SpeakerSpace
from asrcov.search import LmRescoring
from scripts import dictation

GRAPH_LM, RESCORING_LM = KneserNey(3, prune=6e-7), KneserNey(4, prune=1.2e-7)
DICTATED_SENTENCES = 70_000
FIRST_PASS_SHARE = 1 / 8
"""Of the Gaussians that speaker-adaptive training left."""


def with_dictation(model: DecodingModel) -> DecodingModel:
    vocabulary, phones = model.language.vocabulary, model.system.lexicon.phones
    novels = list(read_sentences(choice("corpus", "libri_medium").folds()[0].lm_text))
    known = [word.lower() for word in model.language.lexicon.words]
    dictated = list(dictation.sentences(known, DICTATED_SENTENCES))
    words = vocabulary.lexicon(vocabulary.spell({*known, *chain.from_iterable(dictated)})).words
    small, large = (lm.estimate(novels + dictated, words) for lm in (GRAPH_LM, RESCORING_LM))
    language = Language.of(vocabulary, rounded(small, 7), phones)
    rescoring = LmRescoring(language.lm, replace(rounded(large, 7), words=language.lm.words))
    return replace(model, language=language, rescoring=rescoring, built_graph=None)


def merged(space: SpeakerSpace) -> SpeakerSpace:
    """Merge both models' Gaussians at once, as one model of twice the width, so they correspond."""
    models = space.unadapted, space.adapted
    means = np.hstack([model.mixtures.gaussians.means for model in models])
    variances = np.hstack([model.mixtures.gaussians.covariances() for model in models])
    both = replace(space.adapted.mixtures, gaussians=DiagonalGaussians(means, variances))
    stats = both.expected_stats(1e6 * np.exp(both.log_weights), full=False)
    small = merge(stats, np.ceil(FIRST_PASS_SHARE * both.layout.sizes).astype(int))

    def half(model: AcousticModel, means: Floats, variances: Floats) -> AcousticModel:
        gaussians = DiagonalGaussians(means.copy(), variances.copy())
        return model.with_mixtures(Mixtures(small.layout, small.log_weights, gaussians))

    halves = (np.hsplit(part, 2) for part in (small.gaussians.means, small.gaussians.covariances()))
    return SpeakerSpace(*map(half, models, *halves))


def rounded(value: Any, bits: int) -> Any:
    """Return a record in which every long array of floats has so many significant bits."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value) if field.init)
        return replace(value, **{name: rounded(getattr(value, name), bits) for name in names})
    if not (isinstance(value, np.ndarray) and value.dtype.kind == "f" and len(value) > 5000):
        return value
    fractions, exponents = np.frexp(value)
    return np.ldexp(np.round(fractions * 2**bits), exponents - bits)


def shrunk(model: DecodingModel) -> DecodingModel:
    system = model.system
    projection = system.mapping.projection
    step = 2 ** np.round(np.log2(projection.std() / 2))  # Each output sums hundreds of these.
    coarse = (np.round(projection / step) * step + 0).astype(np.float32)
    system = replace(
        system,
        model=rounded(system.model, 10),
        mapping=replace(system.mapping, projection=coarse),
        speaker_space=rounded(merged(system.speaker_space), 7),
    )
    return replace(model, system=system)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("run", type=Path, help="the folder of the experiment's job")
    parser.add_argument("--output", type=Path, default="data/english.asrcov")
    arguments = parser.parse_args()
    model = with_dictation(shrunk(Recognizer.load(arguments.run).model))
    Recognizer(model).save(arguments.output, graph=False)


if __name__ == "__main__":
    main()
