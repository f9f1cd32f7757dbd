"""Adapting once to a speaker, so that each later recording needs only one pass."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from asrcov.base import Floats, Ints, stored
from asrcov.corpus import Audio
from asrcov.recognizer.adaptation import DecodedUtterance, fit_fmllr
from asrcov.recognizer.model import DecodingModel
from asrcov.recognizer.recordings import stretches
from asrcov.recognizer.system import TrainedFrontend
from asrcov.search import Lattice
from asrcov.transforms import Affine, Projection, RegressionTree, adapt_means


@stored("speaker_analysis")
@dataclass(frozen=True, eq=False, kw_only=True)
class SpeakerFrontend(TrainedFrontend):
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


def with_speaker_frontend(model: DecodingModel, recordings: Sequence[Audio]) -> DecodingModel:
    """Return the model with this speaker's warp and mean cepstrum."""
    settings = model.frontend.settings

    def signals() -> Iterator[Floats]:
        return (samples for audio in recordings for _, samples in stretches(audio, settings))

    warp = model.frontend.warp_for(signals())
    mean = settings.mean_cepstrum(signals(), warp)
    return replace(model, frontend=SpeakerFrontend(settings, mean_cepstrum=mean, warp=warp))


def enrolled(
    model: DecodingModel, features: Sequence[Floats], paths: Sequence[Lattice]
) -> DecodingModel:
    """Return the model with fMLLR and then MLLR fitted to these paths through these features."""
    system, space, decoding = model.system, model.system.speaker_space, model.decoding_pass()
    utterances = [
        DecodedUtterance(x, lattice=path) for x, path in zip(features, paths, strict=True)
    ]
    if space or not system.mapping:  # Otherwise no model describes the unmapped features.
        unadapted, target = (space.unadapted, space.adapted) if space else (system.model,) * 2
        first = [replace(utterance, mixtures=unadapted.mixtures) for utterance in utterances]
        affine, _ = fit_fmllr(first, replace(decoding, model=target))
        utterances = [replace(u, features=affine(u.features)) for u in utterances]
        system = replace(system, projection=_then(system.projection, affine), speaker_space=None)
    utterances = [utterance.mapped(system.mapping) for utterance in utterances]
    if (mixtures := decoding.mixtures).has_own_gaussians:
        mixtures = adapt_means(
            mixtures, RegressionTree.of(mixtures), *decoding.posteriors(utterances)
        )[0]
    kept = model.adaptation if model.adaptation and model.adaptation.per_utterance else None
    return replace(model, system=system.with_mixtures(mixtures), adaptation=kept)


def _then(projection: Projection, affine: Affine) -> SpeakerProjection:
    jacobian = projection.log_determinant + affine.log_determinant
    if isinstance(projection, SpeakerProjection):
        affine = projection.speaker.then(affine)
    return SpeakerProjection(projection.context, projection.affine, jacobian, speaker=affine)
