"""Maximum mutual information, and its boosted form.

Povey et al., "Boosted MMI for model and feature-space discriminative training" (2008).
"""

from dataclasses import dataclass

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_number
from asrcov.training.contests import Contest
from asrcov.training.criteria.criterion import Criterion


@dataclass(frozen=True, kw_only=True)
class Mmi(Criterion):
    """The log posterior of the transcripts."""

    boost: float = 0.0
    """The advantage that a path is given for each frame in a wrong phone."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("criterion.boost", self.boost, least=0)

    def weigh(self, contest: Contest, costs: Floats) -> tuple[float, Floats]:
        costs = costs - self.boost * contest.along_arcs(1 - contest.right_phones)
        right, numerator = contest.right_paths(costs)
        total, denominator = contest.all_paths(costs)
        return float((right - total).sum()), numerator - denominator
