"""What training produces: everything that lies between audio and a graph."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from asrcov.base.arrays import Floats
from asrcov.base.records import stored
from asrcov.frontend import Features, Frontend
from asrcov.gaussians import Mixtures
from asrcov.hmm import AcousticModel
from asrcov.language import Lexicon
from asrcov.search import GraphCompiler
from asrcov.transforms import Fmpe, VectorMapping
from asrcov.transforms.projection import Projection
from asrcov.transforms.vtln import Vtln, warped_samples


@stored("analysis")
@dataclass(frozen=True, eq=False)
class Analysis:
    """A front-end, and what it has learnt from the training speakers."""

    frontend: Frontend
    vtln: Vtln | None = None
    usual: Floats | None = None
    """Their mean cepstrum, which steadies that of a speaker who says only a word or two."""

    def warp_for(self, signals: Iterable[Floats]) -> float:
        return self.vtln.choose(warped_samples(self.frontend, signals)) if self.vtln else 1.0

    def __call__(self, signals: Sequence[Floats]) -> list[Features]:
        """Return the normalised cepstra of one speaker's utterances."""
        return self.frontend.features(signals, self.warp_for(signals), self.usual)


@stored("speaker_space")
@dataclass(frozen=True, eq=False)
class SpeakerSpace:
    """The two models that bring a new speaker into the space of speaker-adaptive training."""

    unadapted: AcousticModel
    """For a first pass. It has the same Gaussians as `adapted`, fitted to features as they come."""
    adapted: AcousticModel
    """What fMLLR fits the speaker to."""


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
    mapping: VectorMapping | Fmpe | None = None

    def with_mixtures(self, mixtures: Mixtures) -> "System":
        return replace(self, model=self.model.with_mixtures(mixtures))

    def compiler(self) -> GraphCompiler:
        """Return a compiler for the training words."""
        return GraphCompiler(self.model.tree, self.lexicon, self.lexicon.words, self.pauses)
