"""Stochastic matching in the feature space (Sankar and Lee 1996)."""

from dataclasses import dataclass, replace

from asrcov.adaptation.decoding_pass import DecodedUtterance, DecodingPass
from asrcov.adaptation.interface import UtteranceAdaptation
from asrcov.base.records import stored
from asrcov.transforms import estimate_bias


@stored("stochastic_matching")
@dataclass(frozen=True, kw_only=True)
class StochasticMatching(UtteranceAdaptation):
    """x → x + b, with one b for the utterance."""

    def adapt_one(
        self, utterance: DecodedUtterance, latest: DecodedUtterance, decoding: DecodingPass
    ) -> DecodedUtterance:
        _, posteriors = decoding.posteriors([latest])
        shift = estimate_bias(decoding.mixtures, utterance.features, posteriors, self.prior)
        return replace(utterance, features=shift(utterance.features))
