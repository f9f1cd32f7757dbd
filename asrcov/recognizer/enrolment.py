"""Adapting once to a speaker, so that each later recording needs only one pass."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.records import stored
from asrcov.corpus import Audio
from asrcov.recognizer.adaptation import Mllr, UtteranceAdaptation
from asrcov.recognizer.engine import Engine
from asrcov.recognizer.listener import Heard, apply_mapping
from asrcov.recognizer.recordings import stretches
from asrcov.search import Lattice
from asrcov.training.system import Analysis
from asrcov.transforms import Affine, FmllrStats, estimate_fmllr
from asrcov.transforms.projection import Projection

_FMLLR_ROUNDS = 3


@stored("speaker_analysis")
@dataclass(frozen=True, eq=False, kw_only=True)
class SpeakerAnalysis(Analysis):
    """A front-end at one speaker's warp."""

    warp: float

    def warp_for(self, signals: Iterable[Floats]) -> float:
        return self.warp


@stored("speaker_projection")
@dataclass(frozen=True, eq=False, kw_only=True)
class SpeakerProjection(Projection):
    """A projection, and then one speaker's fMLLR transform."""

    speaker: Affine

    def __call__(self, cepstra: Floats, offsets: Ints) -> Floats:
        return self.speaker(super().__call__(cepstra, offsets))


def with_voice(engine: Engine, recordings: Sequence[Audio]) -> Engine:
    """Return the engine with this speaker's warp and mean cepstrum."""
    analysis, frontend = engine.analysis, engine.analysis.frontend

    def signals() -> Iterator[Floats]:
        return (samples for audio in recordings for _, samples in stretches(audio, frontend.rate))

    warp = analysis.warp_for(signals())
    usual = frontend.mean_cepstrum(signals(), warp)
    return replace(engine, analysis=SpeakerAnalysis(frontend, usual=usual, warp=warp))


def enrolled(engine: Engine, features: Sequence[Floats], paths: Sequence[Lattice]) -> Engine:
    """Return the engine with fMLLR and then MLLR fitted to these paths through these features."""
    system, space = engine.system, engine.system.speaker_space
    heard = [Heard(values, lattice=path) for values, path in zip(features, paths, strict=True)]
    if space or not system.mapping:  # Otherwise no model describes the unmapped features.
        affine = _fmllr(engine, heard)
        heard = [replace(utterance, features=affine(utterance.features)) for utterance in heard]
        system = replace(system, projection=_then(system.projection, affine), speaker_space=None)
    heard = [apply_mapping(system, utterance) for utterance in heard]
    mixtures = Mllr().adapt(engine.listener(), heard, heard)[0].mixtures or system.model.mixtures
    kept = engine.adaptation if isinstance(engine.adaptation, UtteranceAdaptation) else None
    return replace(engine, system=system.with_mixtures(mixtures), adaptation=kept)


def _fmllr(engine: Engine, heard: list[Heard]) -> Affine:
    space, source = engine.system.speaker_space, np.vstack([u.features for u in heard])
    listener = replace(engine.listener(), model=space.adapted if space else engine.system.model)
    latest = [replace(u, mixtures=space.unadapted.mixtures if space else None) for u in heard]
    for _ in range(_FMLLR_ROUNDS):
        _, posteriors = listener.supervision(latest, silence=False)
        affine, _ = estimate_fmllr(FmllrStats.of(listener.model.mixtures, source, posteriors))
        latest = [replace(u, features=affine(u.features)) for u in heard]
    return affine


def _then(projection: Projection, affine: Affine) -> SpeakerProjection:
    jacobian = projection.log_determinant + affine.log_determinant
    if isinstance(projection, SpeakerProjection):
        affine = projection.speaker.then(affine)
    return SpeakerProjection(projection.context, projection.affine, jacobian, speaker=affine)
