"""A pass of the decoder over utterances, and the posteriors that it leaves for adaptation."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from asrcov.base import Bools, Checked, Conditions, Floats, Natural, stored
from asrcov.base.invariants import MOST_REPEATS
from asrcov.frontend import Frontend
from asrcov.gaussians import Mixtures, Occupancies, Posteriors
from asrcov.hmm import AcousticModel
from asrcov.recognizer.system import FeatureMap
from asrcov.search import Decoder, Graph, GraphCompiler, Lattice, Search, Weights, forward_backward
from asrcov.transforms import Affine, FmllrStats, estimate_fmllr

_LEAST_POSTERIOR = 0.01


@stored("decoded_utterance")
@dataclass(frozen=True, eq=False)
class DecodedUtterance:
    """An utterance's features, and what the passes so far have made of them."""

    features: Floats
    """(frames, dim)"""
    log_jacobian: float = 0.0
    """A frame's, of all that has been done to the features. NaN if it cannot be known."""
    lattice: Lattice | None = None
    """From the latest pass."""
    mixtures: Mixtures | None = None
    """The adapted model, if there is one."""
    unmapped: Floats | None = None
    """The features before the system's mapping, if it has one."""
    shortlist: Bools | None = None
    """(tiles of frames, states) The only ones that a search scores, if a baseline chose some."""

    def mapped(self, mapping: FeatureMap | None) -> "DecodedUtterance":
        if mapping is None or not len(self.features):
            return self
        features, log_jacobian = mapping.apply(self.features)
        features, log_jacobian = np.asarray(features, np.float32), self.log_jacobian + log_jacobian
        return replace(
            self,
            features=features,
            log_jacobian=log_jacobian,
            mixtures=None,
            unmapped=self.features,
        )


@dataclass(frozen=True, eq=False)
class DecodingPass:
    """Decodes with one model and graph. Each thread has its own."""

    model: AcousticModel
    graph: Graph
    search: Search
    mapping: FeatureMap | None = None
    weights: Weights | None = None
    """Those of `posteriors`. By default, the search's own."""
    frame_step: int = 1
    """`decode` scores only one frame in so many, which is enough for a rough pass."""
    frontend: Frontend | None = None
    """What made the cepstra, for an adaptation that models them."""
    decoder: Decoder = field(default_factory=Decoder)
    counts: Counter[str] = field(default_factory=Counter)
    """Of the kinds of transform that the data allowed."""
    compiler: Callable[[], GraphCompiler] | None = None
    """For `word_posteriors`. It is made when first needed, which is slow for a large lexicon."""

    @property
    def mixtures(self) -> Mixtures:
        """The trained, unadapted model."""
        return self.model.mixtures

    def decode(self, utterance: DecodedUtterance) -> DecodedUtterance:
        model = self.model.with_mixtures(utterance.mixtures or self.mixtures)
        lattice = self.decoder.recognize(
            self.graph, model, utterance.features, self.search, self.frame_step, utterance.shortlist
        )
        return replace(utterance, lattice=lattice)

    def rescore(self, utterance: DecodedUtterance) -> DecodedUtterance:
        """Bring the lattice up to date with the features and the model, or make one."""
        if utterance.lattice is None:
            return self.decode(utterance)
        score = partial((utterance.mixtures or self.mixtures).score_pairs, utterance.features)
        return replace(utterance, lattice=utterance.lattice.rescored(self.model.transitions, score))

    def occupancies(self, utterances: Sequence[DecodedUtterance]) -> Occupancies:
        """Return the states' posteriors under the lattices, with the frames end to end."""
        lattice = Lattice.join([u.lattice for u in utterances if u.lattice])
        frames, states, indices = lattice.pairs()
        costs = lattice.costs(self._weights)
        weights = lattice.sum_by_pair(lattice.sums(costs).posteriors, indices, len(frames))
        kept = weights > _LEAST_POSTERIOR
        return Occupancies(frames[kept], states[kept], weights[kept])

    def posteriors(
        self, utterances: Sequence[DecodedUtterance], *, silence: bool = True
    ) -> tuple[Floats, Posteriors]:
        """Return the features end to end, and the Gaussians' posteriors under the lattices."""
        occupancies = self.occupancies(utterances)
        if not silence:
            occupancies = occupancies.without(self.model.tree.silent)
        features = np.vstack([utterance.features for utterance in utterances])
        mixtures = utterances[0].mixtures or self.mixtures
        return features, mixtures.posteriors(features, occupancies, rough=True)

    def recognised(self, utterance: DecodedUtterance) -> list[int]:
        """Return the numbers of the words on the lattice's best path."""
        assert utterance.lattice, "The utterance has been decoded."
        words = utterance.lattice.words[utterance.lattice.best_path(self._weights)]
        return [int(word) for word in words if word >= 0]

    def word_posteriors(self, utterance: DecodedUtterance, words: Sequence[int]) -> Posteriors:
        """Return the Gaussians' posteriors by forward-backward over some words, without a beam.

        There are none if no path through the words fits the frames.
        """
        assert self.compiler, "A decoding model gives its passes a compiler."
        graph, features = self.compiler().transcript(words), utterance.features
        mixtures, offsets = utterance.mixtures or self.mixtures, np.array([0, len(features)])
        scores = mixtures.score(features, graph.states)
        shares = forward_backward(graph, self.model.transitions, scores, offsets).occupancies
        return mixtures.posteriors(features, Occupancies.of_shares(shares, graph.states))

    @property
    def _weights(self) -> Weights:
        return self.weights or Weights(self.search.lm_weight)


# What every adaptation has.

Utterances = list[DecodedUtterance]


@dataclass(frozen=True, kw_only=True)
class Adaptation(Checked, ABC, group="adaptation"):
    """Fits features or a model to a decoding pass. It is saved with the model, so is `@stored`."""

    cycles: Natural = 1
    """How often to adapt and decode again."""
    per_utterance: ClassVar[bool] = False
    """Whether it treats each utterance alone. Such adaptation locks in the errors of the pass
    before, so that pass gets tuned weights. It also goes on after a speaker is enrolled."""

    @abstractmethod
    def adapt(
        self, utterances: Utterances, latest: Utterances, decoding: DecodingPass
    ) -> Utterances:
        """Return one speaker's unadapted `utterances` with new features or new mixtures.

        `latest` are the same utterances as they were last decoded, with their lattices.
        """

    def check_settings(self, settings: Any) -> None:
        """Raise InputError, before any training, if this cannot serve the system asked for."""

    def check_enrolment(self) -> None:
        """Raise InputError if this could not go on after a speaker's transforms."""

    def invariants(self) -> Conditions:
        yield self.cycles < MOST_REPEATS


_FMLLR_ROUNDS = 2


def fit_fmllr(
    utterances: Utterances, decoding: DecodingPass, name: str = "fmllr"
) -> tuple[Affine, Utterances]:
    """Return one speaker's transform, and their utterances under it with rescored lattices.

    Silence says little about the speaker, so it is left out. `name` labels the count of speakers.
    """
    source, adapted = np.vstack([utterance.features for utterance in utterances]), utterances
    for _ in range(_FMLLR_ROUNDS):
        _, posteriors = decoding.posteriors(adapted, silence=False)
        affine, kind = estimate_fmllr(FmllrStats.of(decoding.mixtures, source, posteriors))
        jacobian = affine.log_determinant
        adapted = [
            decoding.rescore(
                DecodedUtterance(affine(u.features), u.log_jacobian + jacobian, u.lattice)
            )
            for u in utterances
        ]
    decoding.counts[f"speakers_with_{kind}_{name}"] += 1
    return affine, adapted
