"""One speaker's utterances on their way from cepstra to lattices."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from asrcov.base.arrays import Floats, offsets_of
from asrcov.base.records import stored
from asrcov.gaussians import Mixtures, Occupancies, Posteriors
from asrcov.hmm import AcousticModel
from asrcov.search import Beams, Decoder, Graph, Lattice, Weights
from asrcov.training.speakers import without_silence
from asrcov.training.system import System
from asrcov.transforms import FmllrStats, Fmpe, MappedUtterance, estimate_fmllr

_LEAST_POSTERIOR = 0.01
_FMLLR_ROUNDS = 2


@stored("heard")
@dataclass(frozen=True, eq=False)
class Heard:
    """An utterance as it now stands."""

    features: Floats
    log_jacobian: float = 0.0
    """A frame's, of all that has been done to the features. NaN if it cannot be known."""
    lattice: Lattice | None = None
    """From the latest pass."""
    mixtures: Mixtures | None = None
    """The adapted model, if there is one."""
    view: MappedUtterance | None = None


@dataclass(frozen=True, eq=False)
class Listener:
    """Decodes with one model and graph, and adapts to what it decoded. One for each thread."""

    model: AcousticModel
    graph: Graph
    beams: Beams
    decoder: Decoder = field(default_factory=Decoder)
    counts: Counter[str] = field(default_factory=Counter)
    """Of the kinds of transform that the data allowed."""
    confined: bool = False
    """Whether `decode` keeps to the paths of an utterance's lattice, if it has one."""
    weights: Weights | None = None
    """Those of `supervision`. By default, the search's own."""

    def decode(self, heard: Heard) -> Heard:
        if self.confined and heard.lattice:
            return self.rescore(heard)
        score = (heard.mixtures or self.model.mixtures).score
        transitions = self.model.transitions
        lattice = self.decoder.decode(self.graph, transitions, score, heard.features, self.beams)
        return replace(heard, lattice=lattice)

    def rescore(self, heard: Heard) -> Heard:
        """Bring the lattice up to date with the features and the model, or make one."""
        if heard.lattice is None:
            return self.decode(heard)
        score = partial((heard.mixtures or self.model.mixtures).score_pairs, heard.features)
        return replace(heard, lattice=heard.lattice.rescored(self.model.transitions, score))

    def supervision(self, heard: Sequence[Heard], *, silence: bool) -> tuple[Floats, Posteriors]:
        """Return the features end to end, and the Gaussians' posteriors under the lattices."""
        lattice = Lattice.join([utterance.lattice for utterance in heard if utterance.lattice])
        frames, states, indices = lattice.pairs()
        arcs = lattice.sums(lattice.costs(self.weights or Weights(self.beams.lm_weight))).posteriors
        weights = lattice.sum_by_pair(arcs, indices, len(frames))
        kept = weights > _LEAST_POSTERIOR
        occupancies = Occupancies(frames[kept], states[kept], weights[kept])
        if not silence:
            occupancies = without_silence(occupancies, self.model.tree)
        features = np.vstack([utterance.features for utterance in heard])
        mixtures = heard[0].mixtures or self.model.mixtures
        return features, mixtures.posteriors(features, occupancies, rough=True)

    def with_fmllr(self, heard: Sequence[Heard], name: str) -> list[Heard]:
        """Fit one speaker to the model, rescoring their lattices after each estimate."""
        source = np.vstack([utterance.features for utterance in heard])
        adapted = list(heard)
        for _ in range(_FMLLR_ROUNDS):
            _, posteriors = self.supervision(adapted, silence=False)
            affine, kind = estimate_fmllr(FmllrStats.of(self.model.mixtures, source, posteriors))
            adapted = [
                self.rescore(
                    Heard(affine(u.features), u.log_jacobian + affine.log_determinant, u.lattice)
                )
                for u in heard
            ]
        self.counts[f"speakers_with_{kind}_{name}"] += 1
        return adapted


def normalise(system: System, first_pass: Listener, cepstra: Sequence[Floats]) -> list[Heard]:
    """Project one speaker's cepstra and, after speaker-adaptive training, apply their fMLLR."""
    offsets, projection = offsets_of([len(values) for values in cepstra]), system.projection
    features = np.split(projection(np.vstack(cepstra), offsets), offsets[1:-1])
    heard = [Heard(values, projection.log_determinant) for values in features]
    if not (space := system.speaker_space):
        return heard
    heard = list(map(replace(first_pass, model=space.unadapted).decode, heard))
    # The two models' Gaussians correspond, so the first posteriors can be the unadapted one's.
    heard = [replace(utterance, mixtures=space.unadapted.mixtures) for utterance in heard]
    return replace(first_pass, model=space.adapted).with_fmllr(heard, "sat")


def apply_mapping(system: System, heard: Heard) -> Heard:
    if system.mapping is None:
        return heard
    if isinstance(system.mapping, Fmpe):
        offsets = np.array([0, len(heard.features)])
        return replace(
            heard, features=system.mapping.apply(heard.features, offsets), log_jacobian=np.nan
        )
    view = system.mapping.view(heard.features)
    return Heard(view.features, heard.log_jacobian + view.log_determinant, heard.lattice, view=view)
