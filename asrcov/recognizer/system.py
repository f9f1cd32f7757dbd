"""What training produces: everything that lies between audio and a graph."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from asrcov.base import Array, Conditions, Floats, have_length, stored, within
from asrcov.base.records import encode
from asrcov.frontend import Features, Frontend
from asrcov.gaussians import Mixtures
from asrcov.hmm import AcousticModel
from asrcov.language import Lexicon
from asrcov.search import GraphCompiler
from asrcov.transforms import Projection
from asrcov.transforms.vtln import Vtln, warped_samples

# What a trained mapping gives decoding.


class FeatureMap(ABC):
    """A map of one utterance's features. It is saved with the model, so it is `@stored`."""

    @abstractmethod
    def apply(self, features: Floats) -> tuple[Floats, float]:
        """Return the mapped (frames, dim) features, and the mean log|det J| of a frame.

        The second makes likelihoods comparable between systems. It is 0 for a shift, and NaN
        where it is not known.
        """

    @property
    def parameter_count(self) -> int:
        """By default, the size of all the arrays that are saved with it."""
        arrays: list[Array] = []
        encode(self, arrays)
        return sum(array.size for array in arrays)

    @property
    def multiply_adds(self) -> int:
        """The cost of mapping one frame. By default, each parameter is used once."""
        return self.parameter_count


_LARGEST_SCORE = 1e20


@stored("analysis")
@dataclass(frozen=True, eq=False)
class TrainedFrontend:
    """A front-end, and what it has learnt from the training speakers."""

    settings: Frontend = field(metadata={"stored_as": "frontend"})
    vtln: Vtln | None = None
    mean_cepstrum: Floats | None = field(default=None, metadata={"stored_as": "usual"})
    """Theirs, which steadies that of a speaker who says only a word or two."""

    def warp_for(self, signals: Iterable[Floats]) -> float:
        return self.vtln.choose(warped_samples(self.settings, signals)) if self.vtln else 1.0

    def __call__(self, signals: Sequence[Floats], warp: float | None = None) -> list[Features]:
        """Return the normalised cepstra of one speaker's utterances, whose warp may be known."""
        return self.settings.features(signals, warp or self.warp_for(signals), self.mean_cepstrum)

    def invariants(self) -> Conditions:
        if (mean := self.mean_cepstrum) is not None:
            largest = self.settings.largest_value
            yield have_length(self.settings.width, mean) and within(mean, -largest, largest)


@stored("speaker_space")
@dataclass(frozen=True, eq=False)
class SpeakerSpace:
    """The two models that bring a new speaker into the space of speaker-adaptive training."""

    unadapted: AcousticModel
    """For a first pass. It has the same Gaussians as `adapted`, fitted to features as they come."""
    adapted: AcousticModel
    """What fMLLR fits the speaker to."""

    def invariants(self) -> Conditions:
        layouts = self.unadapted.mixtures.layout, self.adapted.mixtures.layout
        yield np.array_equal(layouts[0].offsets, layouts[1].offsets)


@stored("system")
@dataclass(frozen=True, eq=False)
class System:
    """Cepstra are projected, brought into the speaker space, mapped, and scored by the model."""

    model: AcousticModel
    lexicon: Lexicon
    """The training words, with the probabilities of their pronunciations."""
    pauses: dict[str, float] = field(default_factory=dict)
    projection: Projection = field(default_factory=Projection)
    speaker_space: SpeakerSpace | None = None
    mapping: FeatureMap | None = None

    @property
    def width(self) -> int:
        """The number of values in each frame that it takes."""
        return self.projection.inputs(self.model.mixtures.gaussians.means.shape[1])

    @property
    def fmllr_space(self) -> SpeakerSpace | None:
        """The models of the features before and after fMLLR, if any describes unmapped ones."""
        if self.speaker_space or self.mapping or not self.model.mixtures.has_own_gaussians:
            return self.speaker_space
        return SpeakerSpace(self.model, self.model)

    def project(self, cepstra: Floats) -> Floats:
        """Return one utterance's (frames, dim) features."""
        return self.projection(cepstra, np.array([0, len(cepstra)]))

    def with_mixtures(self, mixtures: Mixtures) -> "System":
        return replace(self, model=self.model.with_mixtures(mixtures))

    def compiler(self) -> GraphCompiler:
        """Return a compiler for the training words."""
        return GraphCompiler(self.model.tree, self.lexicon, self.lexicon.words, self.pauses)

    def invariants(self) -> Conditions:
        yield set(self.lexicon.phones) <= set(self.model.tree.topology.phones)
        yield all(0 < probability < 1 for probability in self.pauses.values())
        # A few frames show that the matrices' shapes agree, and that nothing overflows.
        cepstra = 100 * np.random.default_rng(0).standard_normal((4, self.width), np.float32)
        features = self.project(cepstra)
        if space := self.speaker_space:
            yield len(space.adapted.tree) == len(self.model.tree)
            yield all(_scores(model, features) for model in (space.unadapted, space.adapted))
        yield features.shape[1] == self.model.mixtures.gaussians.means.shape[1]
        yield _scores(self.model, self.mapping.apply(features)[0] if self.mapping else features)


def _scores(model: AcousticModel, features: Floats) -> bool:
    fits = features.shape[1] == model.mixtures.gaussians.means.shape[1]
    return fits and bool(np.abs(model.mixtures.score(features)).max() < _LARGEST_SCORE)
