"""Maximum mutual information, and its boosted form.

Povey et al., "Boosted MMI for model and feature-space discriminative training" (2008).
"""

from dataclasses import dataclass

from asrcov.base import Floats, NonNegative
from asrcov.training import Criterion, TrainingLattices


@dataclass(frozen=True, kw_only=True)
class Mmi(Criterion):
    """The log posterior of the transcripts."""

    boost: NonNegative = 0.0
    """The advantage that a path is given for each frame in a wrong phone."""

    def objective(self, lattices: TrainingLattices, costs: Floats) -> tuple[float, Floats]:
        """Return F = Σ log (p_num / p_den), and γ_num − γ_den, (arcs,).

        p sums exp(−cost + boost · wrong frames) over an utterance's paths, and γ are posteriors.
        """
        costs = costs - self.boost * lattices.along_arcs(1 - lattices.correct_phones)
        correct, numerator = lattices.numerator_paths(costs)
        total, denominator = lattices.denominator_paths(costs)
        return float((correct - total).sum()), numerator - denominator
