"""Unsupervised adaptation: decode, fit something to the result, and decode again."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache

from asrcov.base.checks import require_count, require_number
from asrcov.base.records import stored
from asrcov.gaussians import Mixtures
from asrcov.recognizer.listener import Heard, Listener
from asrcov.transforms import RegressionTree, adapt_means, adapt_means_diagonally, estimate_bias


@dataclass(frozen=True, kw_only=True)
class Adaptation(ABC):
    cycles: int = 1
    """How often to adapt and decode again."""

    def __post_init__(self) -> None:
        require_count("adaptation.cycles", self.cycles, 0)

    def recognise(self, listener: Listener, heard: list[Heard]) -> list[Heard]:
        """Return one speaker's utterances with their final lattices.

        After a speaker-adapted first pass, the next lattices are good enough to be only rescored.
        """
        latest = list(map(listener.decode, heard))
        again = listener.rescore if heard[0].lattice else listener.decode
        for _ in range(self.cycles):
            pairs = zip(self.adapt(listener, heard, latest), latest, strict=True)
            latest = [again(replace(adapted, lattice=last.lattice)) for adapted, last in pairs]
        return latest

    @abstractmethod
    def adapt(self, listener: Listener, heard: list[Heard], latest: list[Heard]) -> list[Heard]:
        """Return the unadapted utterances, `heard`, adapted to the `latest` pass over them."""


@stored("fmllr_adaptation")
@dataclass(frozen=True, kw_only=True)
class Fmllr(Adaptation):
    """One affine map of the features for each speaker."""

    def adapt(self, listener: Listener, heard: list[Heard], latest: list[Heard]) -> list[Heard]:
        pairs = zip(heard, latest, strict=True)
        return listener.with_fmllr([replace(u, lattice=last.lattice) for u, last in pairs], "fmllr")


@stored("mllr_adaptation")
@dataclass(frozen=True, kw_only=True)
class Mllr(Adaptation):
    """Affine maps of the means for each speaker, one for each regression class with enough data."""

    classes: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("adaptation.classes", self.classes, 1)

    def adapt(self, listener: Listener, heard: list[Heard], latest: list[Heard]) -> list[Heard]:
        trained = listener.model.mixtures
        supervision = listener.supervision(latest, silence=True)
        mixtures, kind = adapt_means(trained, _tree(trained, self.classes), *supervision)
        listener.counts[f"speakers_with_{kind}_mllr"] += 1
        return [replace(utterance, mixtures=mixtures) for utterance in latest]


@stored("fmllr_mllr_adaptation")
@dataclass(frozen=True, kw_only=True)
class FmllrMllr(Mllr):
    """fMLLR, then MLLR on the adapted features."""

    def adapt(self, listener: Listener, heard: list[Heard], latest: list[Heard]) -> list[Heard]:
        return super().adapt(listener, heard, Fmllr().adapt(listener, heard, latest))


@dataclass(frozen=True, kw_only=True)
class UtteranceAdaptation(Adaptation):
    """Adapts to each utterance alone, always from the trained parameters."""

    cycles: int = 2
    prior: float = 0.0
    """The weight, in frames, of no change. Zero is maximum likelihood, as in Zhu and Huo (2007)."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("adaptation.prior", self.prior, least=0)

    def adapt(self, listener: Listener, heard: list[Heard], latest: list[Heard]) -> list[Heard]:
        return [self.adapt_one(listener, *pair) for pair in zip(heard, latest, strict=True)]

    @abstractmethod
    def adapt_one(self, listener: Listener, heard: Heard, latest: Heard) -> Heard: ...


@stored("online_adaptation")
@dataclass(frozen=True, kw_only=True)
class Ola(UtteranceAdaptation):
    """Online adaptation of a stochastic vector mapping's biases."""

    matrix_prior: float | None = None
    """With a weight in frames, SVM5's matrix is adapted too."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.matrix_prior is not None:
            require_number("adaptation.matrix_prior", self.matrix_prior, above=0)

    def adapt_one(self, listener: Listener, heard: Heard, latest: Heard) -> Heard:
        assert heard.view, "The settings were checked for a mapping."
        _, posteriors = listener.supervision([latest], silence=True)
        view = heard.view.adapted(
            listener.model.mixtures, posteriors, self.prior, self.matrix_prior
        )
        change = view.log_determinant - heard.view.log_determinant
        return Heard(view.features, heard.log_jacobian + change)


@stored("stochastic_matching")
@dataclass(frozen=True, kw_only=True)
class StochasticMatching(UtteranceAdaptation):
    """One shift of the features."""

    def adapt_one(self, listener: Listener, heard: Heard, latest: Heard) -> Heard:
        _, posteriors = listener.supervision([latest], silence=True)
        shift = estimate_bias(listener.model.mixtures, heard.features, posteriors, self.prior)
        return replace(heard, features=shift(heard.features))


@stored("utterance_mllr")
@dataclass(frozen=True, kw_only=True)
class UtteranceMllr(UtteranceAdaptation):
    """One scale and one shift for each dimension of the means."""

    def adapt_one(self, listener: Listener, heard: Heard, latest: Heard) -> Heard:
        supervision = listener.supervision([latest], silence=True)
        mixtures, kind = adapt_means_diagonally(listener.model.mixtures, *supervision, self.prior)
        listener.counts[f"utterances_with_{kind}_mllr"] += 1
        return replace(heard, mixtures=mixtures)


@lru_cache(maxsize=1)
def _tree(mixtures: Mixtures, classes: int) -> RegressionTree:
    return RegressionTree.of(mixtures, classes)
