"""`adaptation=vts`: its settings, and the systems that it can serve."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from asrcov.adaptation.decoding_pass import DecodedUtterance, DecodingPass
from asrcov.adaptation.interface import Adaptation, Utterances
from asrcov.adaptation.vts.clean_model import CleanModel
from asrcov.adaptation.vts.estimation import NoiseEstimator
from asrcov.adaptation.vts.mismatch import DIM, Mismatch
from asrcov.base.checks import require_number
from asrcov.base.errors import InputError
from asrcov.base.records import stored
from asrcov.frontend import Etsi, Frontend, Mfcc
from asrcov.hmm import AcousticModel
from asrcov.transforms.by_level import match_by_level

_EM_STEPS = 2


@stored("vts")
@dataclass(frozen=True, kw_only=True)
class Vts(Adaptation):
    """Vector Taylor series compensation of the model for each utterance's noise and channel."""

    cycles: int = 2
    exponent: float = 0.5
    """At 1 the powers of speech and noise add, and at 0.5 their magnitudes."""
    prior: float = 20.0
    """The frames that hold the channel, which a word or two cannot tell from their own sound."""
    matching_prior: float | None = 100.0
    """The frames that hold back stochastic matching to the compensated model. None omits it."""
    per_utterance: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("adaptation.exponent", self.exponent, least=0.1, most=10)
        require_number("adaptation.prior", self.prior, least=0.001, most=1e6)
        if self.matching_prior is not None:
            require_number("adaptation.matching_prior", self.matching_prior, least=0)

    def adapt(
        self, utterances: Utterances, latest: Utterances, decoding: DecodingPass
    ) -> Utterances:
        return [self._compensate(*pair, decoding) for pair in zip(utterances, latest, strict=True)]

    def _compensate(
        self, utterance: DecodedUtterance, latest: DecodedUtterance, decoding: DecodingPass
    ) -> DecodedUtterance:
        if not len(utterance.features):
            return utterance
        clean = _clean_model(self, decoding.model, decoding.frontend)
        features, occupancies = utterance.features, decoding.occupancies([latest])
        found = NoiseEstimator(clean, features, occupancies).estimate(_EM_STEPS)
        # The first of several cycles only finds the states, which is not worth full covariances.
        first = self.cycles > 1 and latest.mixtures is None
        mixtures = clean.compensated(found.expansion.environment, diagonal=first)
        if self.matching_prior is None:
            return replace(utterance, mixtures=mixtures)
        # What is left is the speaker's, or the expansion's.
        posteriors = mixtures.posteriors(features, occupancies, rough=True)
        features, change = match_by_level(mixtures, features, posteriors, self.matching_prior)
        log_jacobian = utterance.log_jacobian + change
        return replace(utterance, features=features, log_jacobian=log_jacobian, mixtures=mixtures)

    def check(self, settings: Any) -> None:
        if reason := _obstacle(settings):
            raise InputError(f"adaptation=vts {reason}")

    def check_enrolment(self) -> None:
        raise InputError(
            "This model has adaptation=vts, and enrolment would hide the cepstra from it. "
            "Use it as it is, or enrol with a model that was trained without."
        )


def _obstacle(settings: Any) -> str | None:
    if not isinstance(settings.frontend, Mfcc | Etsi):
        return "adds noise to log mel energies, which this front-end hides. Use frontend=mfcc."
    if settings.frontend.normalize_variance:
        return "needs the cepstra at their own scale. Drop frontend.normalize_variance."
    if hasattr(settings.recipe, "splice"):
        return "needs cepstra and deltas, which LDA mixes. Use recipe=tri, mono or word."
    if settings.mapping:
        return "needs the cepstra as they are, and a mapping moves them. Drop the mapping."
    return None


@lru_cache(maxsize=1)
def _clean_model(vts: Vts, model: AcousticModel, frontend: Frontend | None) -> CleanModel:
    mixtures = model.mixtures
    if not isinstance(frontend, Mfcc | Etsi) or mixtures.gaussians.means.shape[1] != DIM:
        raise InputError("The model has adaptation=vts, but no MFCCs with deltas. Train it again.")
    silent = np.flatnonzero(model.tree.silent[mixtures.layout.states])
    weights = np.exp(mixtures.log_weights[silent])
    usual_noise = np.average(mixtures.gaussians.full_covariances(silent), 0, weights)
    mismatch = Mismatch(frontend.dct().astype(np.float32), vts.exponent)
    return CleanModel(mismatch, mixtures, usual_noise, vts.prior, frontend.cmvn != "none")
