"""Online adaptation (OLA) of a stochastic vector mapping: Zhu and Huo (2007), section 3."""

from dataclasses import dataclass
from typing import Any

from asrcov.base import InputError, Positive, stored
from asrcov.gaussians import Posteriors
from asrcov.methods.adaptation.stochastic_matching import StochasticMatching
from asrcov.methods.mappings.svm import VectorMapping
from asrcov.recognizer import DecodedUtterance, DecodingPass


@stored("online_adaptation")
@dataclass(frozen=True, kw_only=True)
class Ola(StochasticMatching):
    """Re-estimates the biases of SVM2 or SVM5 on one utterance, by `MappedUtterance.adapted`.

    By level, the regions share their changes of bias: it is stochastic matching after the mapping.
    """

    matrix_prior: Positive | None = None
    """With a weight in frames, SVM5's matrix is adapted too."""

    def __post_init__(self) -> None:
        if self.matrix_prior is not None:
            if self.by_level:
                raise InputError(
                    "adaptation.by_level has no matrix. Drop it, or adaptation.matrix_prior."
                )
            if self.by_level is None:
                object.__setattr__(self, "by_level", False)
        super().__post_init__()

    def check_settings(self, settings: Any) -> None:
        if (form := getattr(settings.mapping, "form", None)) not in (2, 5):
            raise InputError("adaptation=ola adapts a mapping. Add mapping=svm2 or mapping=svm5.")
        if self.matrix_prior is not None and form != 5:
            raise InputError(
                "SVM2 has no matrix. Drop adaptation.matrix_prior, or use mapping=svm5."
            )

    def adapt_one(
        self, utterance: DecodedUtterance, posteriors: Posteriors, decoding: DecodingPass
    ) -> DecodedUtterance:
        if self.by_level:
            return super().adapt_one(utterance, posteriors, decoding)
        if utterance.unmapped is None or not isinstance(decoding.mapping, VectorMapping):
            return utterance
        trained = decoding.mapping.view(utterance.unmapped)
        adapted = trained.adapted(
            decoding.mixtures, posteriors, self.prior_frames, self.matrix_prior
        )
        change = adapted.log_determinant - trained.log_determinant
        return DecodedUtterance(adapted.features, utterance.log_jacobian + change)
