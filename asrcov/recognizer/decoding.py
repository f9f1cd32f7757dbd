"""The path of an utterance: `recognize` makes its lattice, and `timed_words` its words."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from asrcov.base import Floats, offsets_of
from asrcov.corpus import Audio
from asrcov.language import UNKNOWN
from asrcov.recognizer.adaptation import DecodedUtterance, DecodingPass, Utterances, fit_fmllr
from asrcov.recognizer.model import DecodingModel
from asrcov.recognizer.recordings import Segment, extract_cepstra, span_seconds
from asrcov.recognizer.system import System
from asrcov.recognizer.transcript import Word
from asrcov.search import Hypothesis, Lattice, hypothesis
from asrcov.search.lattice.lattice import Sequences
from asrcov.transforms import Affine


def recognize(
    model: DecodingModel, recordings: Sequence[Audio]
) -> Iterator[tuple[Segment, DecodedUtterance, Lattice]]:
    """Yield each segment of one speaker's recordings as it was last decoded, with its lattice.

    An experiment takes the same steps, and caches what comes before `second_pass`.
    """
    decoding = model.decoding_pass()
    for segments in extract_cepstra(model.frontend, recordings):
        utterances = project(model.system, [segment.cepstra for segment in segments])
        utterances = first_pass(model, utterances, decoding)
        groups = (second_pass(model, group, decoding) for group in together(model, utterances))
        for segment, utterance in zip(segments, chain.from_iterable(groups), strict=True):
            assert utterance.lattice, "Every utterance is decoded."
            yield segment, utterance, utterance.lattice


def project(system: System, cepstra: Sequence[Floats]) -> Utterances:
    """Return the features of some utterances: deltas, or LDA and MLLT."""
    offsets, projection = offsets_of([len(values) for values in cepstra]), system.projection
    features = np.split(projection(np.vstack(cepstra), offsets), offsets[1:-1])
    return [DecodedUtterance(values, projection.log_determinant) for values in features]


def first_pass(model: DecodingModel, utterances: Utterances, decoding: DecodingPass) -> Utterances:
    """After speaker-adaptive training, decode one speaker roughly and apply their fMLLR."""
    return normalise_speaker(model, utterances, decoding)[1]


def normalise_speaker(
    model: DecodingModel, utterances: Utterances, decoding: DecodingPass
) -> tuple[Affine | None, Utterances]:
    """Return the transform of `first_pass`, if there is one, and its utterances."""
    if not (space := model.system.speaker_space):
        return None, utterances
    rough = replace(decoding, model=space.unadapted, search=model.first_search, weights=None)
    if not model.graph.small and model.frontend.settings.frames_per_second >= 100:
        rough = replace(rough, frame_step=2)  # Scoring is half its cost, and neighbours are alike.
    # The two models' Gaussians correspond, so the first posteriors can be the unadapted one's.
    utterances = [replace(rough.decode(u), mixtures=rough.mixtures) for u in utterances]
    return fit_fmllr(utterances, replace(rough, model=space.adapted), "sat")


def together(model: DecodingModel, utterances: Utterances) -> list[Utterances]:
    """Divide a speaker's utterances for `second_pass`, so as not to hold a model for each."""
    alone = model.adaptation and model.adaptation.per_utterance
    return [[utterance] for utterance in utterances] if alone else [utterances]


def second_pass(model: DecodingModel, utterances: Utterances, decoding: DecodingPass) -> Utterances:
    """Map one speaker's features and decode them, adapt and decode again, and rescore."""
    # After a first pass, this one's lattices are good enough for later cycles only to rescore.
    again = decoding.rescore if utterances[0].lattice else decoding.decode
    utterances = [utterance.mapped(model.system.mapping) for utterance in utterances]
    latest = list(map(decoding.decode, utterances))
    if adaptation := model.adaptation:
        for _ in range(adaptation.cycles):
            pairs = zip(adaptation.adapt(utterances, latest, decoding), latest, strict=True)
            latest = [
                again(replace(adapted, lattice=last.lattice, shortlist=last.shortlist))
                for adapted, last in pairs
            ]
    if rescoring := model.rescoring:
        latest = [replace(u, lattice=u.lattice and rescoring(u.lattice)) for u in latest]
    return latest


def best_words(model: DecodingModel, lattice: Lattice) -> tuple[list[str], Hypothesis]:
    """Return a lattice's words and their details, without the unknown word."""
    found = hypothesis(lattice, model.weights, minimum_risk=model.search.minimum_risk)
    words = [model.language.lm.words[word] for word in found.words]
    known = np.array([word != UNKNOWN for word in words], bool)
    details = Hypothesis._make(values[known] for values in found)
    return [word for word in words if word != UNKNOWN], details


def timed_words(model: DecodingModel, segment: Segment, lattice: Lattice) -> list[Word]:
    texts, found = best_words(model, lattice)
    # Words from different paths may start together, so each is given a frame of its own.
    order, frames = np.arange(len(texts)), len(segment.frames)
    starts = np.minimum(np.maximum.accumulate(found.starts - order), frames - len(texts)) + order
    ends = np.clip(found.ends, starts + 1, np.append(starts[1:], frames)[: len(texts)])
    rate = model.frontend.settings.frames_per_second
    return [
        Word(text, *span_seconds(segment.frames, start, end, rate), round(float(confidence), 4))
        for text, start, end, confidence in zip(texts, starts, ends, found.confidences, strict=True)
    ]


def best_sentences(
    model: DecodingModel, lattices: Iterable[Lattice], count: int
) -> list[tuple[str, float]]:
    """Return the best distinct texts through these lattices in turn, with their log scores."""
    words, best = model.language.lm.words, Sequences([((), 0.0)])
    silent = {-1, model.language.lm.ids.get(UNKNOWN, -1)}
    for lattice in lattices:
        best = lattice.best_sequences(model.weights, count, silent, best)
    return [(" ".join(words[word] for word in said), -cost) for said, cost in best]
