"""Minimum phone error, with accuracy counted frame by frame.

Povey, "Discriminative training for large vocabulary speech recognition" (2003); Zheng and Stolcke,
"Improved discriminative training using phone lattices" (2005).
"""

from dataclasses import dataclass
from typing import Literal

from asrcov.base import Floats
from asrcov.training import Criterion, TrainingLattices


@dataclass(frozen=True, kw_only=True)
class Mpe(Criterion):
    """The expected number of frames in the right "phone", or in the right "state"."""

    accuracy: Literal["phone", "state"] = "phone"

    def objective(self, lattices: TrainingLattices, costs: Floats) -> tuple[float, Floats]:
        """Return F = Σ P(path) accuracy(path), and γ_q (c_q − c_avg) for each arc q, (arcs,).

        γ_q is the posterior, and c the mean accuracy of the paths through q, or of all paths.
        """
        correct = lattices.correct_phones if self.accuracy == "phone" else lattices.correct_states
        sums = lattices.denominator.sums(costs, lattices.along_arcs(correct))
        return float(sums.expected[-1]), sums.posteriors * sums.advantages
