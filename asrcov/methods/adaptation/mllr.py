"""MLLR: affine maps of the means, for a speaker or for one utterance."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from asrcov.base import Count, Natural, stored
from asrcov.gaussians import Posteriors
from asrcov.methods.adaptation.fmllr import Fmllr
from asrcov.methods.adaptation.utterance import UtteranceAdaptation
from asrcov.recognizer import Adaptation, DecodedUtterance, DecodingPass, Utterances
from asrcov.transforms import RegressionTree, adapt_means, adapt_means_diagonally

_regression_tree = lru_cache(maxsize=1)(RegressionTree.of)


@stored("mllr_adaptation")
@dataclass(frozen=True, kw_only=True)
class Mllr(Adaptation):
    """μ → Aμ + b for each regression class with enough data (Leggetter and Woodland 1995)."""

    classes: Count = 8
    seed: Natural | None = None
    """For the regression tree. By default, the run's."""

    def adapt(
        self, utterances: Utterances, latest: Utterances, decoding: DecodingPass
    ) -> Utterances:
        tree = _regression_tree(decoding.mixtures, self.classes, self.seed or 0)
        mixtures, kind = adapt_means(decoding.mixtures, tree, *decoding.posteriors(latest))
        decoding.counts[f"speakers_with_{kind}_mllr"] += 1
        return [replace(utterance, mixtures=mixtures) for utterance in latest]


@stored("fmllr_mllr_adaptation")
@dataclass(frozen=True, kw_only=True)
class FmllrMllr(Mllr):
    """fMLLR, then MLLR on the adapted features."""

    def adapt(
        self, utterances: Utterances, latest: Utterances, decoding: DecodingPass
    ) -> Utterances:
        return super().adapt(utterances, Fmllr().adapt(utterances, latest, decoding), decoding)


@stored("utterance_mllr")
@dataclass(frozen=True, kw_only=True)
class UtteranceMllr(UtteranceAdaptation):
    """A scale and a shift for each dimension of the means.

    By level, silence and speech each have their own, and take n / (n + prior) of it for n frames.
    The level, which is the first feature, moves only in silence, and only half as far.
    """

    def adapt_one(
        self, utterance: DecodedUtterance, posteriors: Posteriors, decoding: DecodingPass
    ) -> DecodedUtterance:
        trained, features, prior = decoding.mixtures, utterance.features, self.prior_frames
        if self.by_level:
            silent = decoding.model.tree.silent[trained.layout.states]
            means = np.array(trained.gaussians.means)
            for name, members, level_share in ("pauses", silent, 0.5), ("utterances", ~silent, 0.0):
                kept = members[posteriors.gaussians]
                own = Posteriors(
                    posteriors.frames[kept], posteriors.gaussians[kept], posteriors.weights[kept]
                )
                fitted, kind = adapt_means_diagonally(trained, features, own)
                decoding.counts[f"{name}_with_{kind}_mllr"] += 1
                share = own.weights.sum() / max(own.weights.sum() + prior, 1e-10)
                change = share * (fitted.gaussians.means - means)[members]
                change[:, 0] *= level_share
                means[members] += change
            mixtures = trained.with_means(means)
        else:
            mixtures, kind = adapt_means_diagonally(trained, features, posteriors, prior)
            decoding.counts[f"utterances_with_{kind}_mllr"] += 1
        return replace(utterance, mixtures=mixtures)
