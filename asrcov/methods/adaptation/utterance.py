"""What the adaptations to a single utterance share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

from asrcov.base import Natural, NonNegative
from asrcov.gaussians import Posteriors
from asrcov.recognizer import Adaptation, DecodedUtterance, DecodingPass, Utterances

_PRIOR_BY_LEVEL = 100.0


@dataclass(frozen=True, kw_only=True)
class UtteranceAdaptation(Adaptation):
    """Adapts to each utterance alone, always from the trained parameters."""

    cycles: Natural = 2
    by_level: bool | None = None
    """Whether to treat quiet and loud frames apart, with few parameters. False is the form in Zhu
    and Huo (2007). By default it is true, unless a prior is given."""
    prior: NonNegative | None = None
    """The weight, in frames, of no change. By default 100 by level, and otherwise 0, which is
    maximum likelihood."""
    supervision: Literal["lattice", "hypothesis"] = "lattice"
    """`hypothesis` is the paper's: forward-backward over the recognised words, without pruning."""
    per_utterance: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.by_level is None:  # The oldest model files have a prior, and not this field.
            object.__setattr__(self, "by_level", self.prior is None)

    @property
    def prior_frames(self) -> float:
        return _PRIOR_BY_LEVEL * bool(self.by_level) if self.prior is None else self.prior

    def adapt(
        self, utterances: Utterances, latest: Utterances, decoding: DecodingPass
    ) -> Utterances:
        return [
            self.adapt_one(utterance, self._posteriors(last, decoding), decoding)
            if len(utterance.features)
            else utterance
            for utterance, last in zip(utterances, latest, strict=True)
        ]

    @abstractmethod
    def adapt_one(
        self, utterance: DecodedUtterance, posteriors: Posteriors, decoding: DecodingPass
    ) -> DecodedUtterance:
        """Return an unadapted utterance, which has frames, fitted to these posteriors."""

    def _posteriors(self, latest: DecodedUtterance, decoding: DecodingPass) -> Posteriors:
        if self.supervision == "lattice":
            return decoding.posteriors([latest])[1]
        return decoding.word_posteriors(latest, decoding.recognised(latest))
