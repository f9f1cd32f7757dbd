"""The acoustic model."""

from dataclasses import dataclass, replace

from asrcov.base.invariants import Conditions, have_length
from asrcov.base.records import stored
from asrcov.gaussians import Mixtures
from asrcov.hmm.transitions import Transitions
from asrcov.hmm.tree import ContextTree


@stored("acoustic_model")
@dataclass(frozen=True, eq=False)
class AcousticModel:
    """Tied states, each with a duration and a mixture of Gaussians."""

    tree: ContextTree
    transitions: Transitions
    mixtures: Mixtures

    def with_mixtures(self, mixtures: Mixtures) -> "AcousticModel":
        return replace(self, mixtures=mixtures)

    def invariants(self) -> Conditions:
        yield have_length(len(self.tree), self.transitions.stay, self.mixtures.layout.phones)
