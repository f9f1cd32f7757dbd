"""Minimum phone error, with accuracy counted frame by frame.

Povey, "Discriminative training for large vocabulary speech recognition" (2003); Zheng and Stolcke,
"Improved discriminative training using phone lattices" (2005).
"""

from dataclasses import dataclass

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_choice
from asrcov.training.contests import Contest
from asrcov.training.criteria.criterion import Criterion


@dataclass(frozen=True, kw_only=True)
class Mpe(Criterion):
    """The expected number of frames in the right "phone", or in the right "state"."""

    accuracy: str = "phone"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("criterion.accuracy", self.accuracy, ("phone", "state"))

    def weigh(self, contest: Contest, costs: Floats) -> tuple[float, Floats]:
        right = contest.right_phones if self.accuracy == "phone" else contest.right_states
        sums = contest.rivals.sums(costs, contest.along_arcs(right))
        return float(sums.expected[-1]), sums.posteriors * sums.advantages
