"""Minimum classification error.

Macherey, Haferkamp, Schlüter and Ney, "Investigations on error minimizing training criteria for
discriminative training in automatic speech recognition" (2005).
"""

from dataclasses import dataclass

import numpy as np

from asrcov.base import Floats, Positive
from asrcov.training import Criterion, TrainingLattices

_LEAST_ERROR = 1e-6  # Keeps the odds finite where a lattice has no wrong path.


@dataclass(frozen=True, kw_only=True)
class Mce(Criterion):
    """A smoothed count of right utterances: a sigmoid of the log odds of each transcript."""

    slope: Positive = 0.2

    def objective(self, lattices: TrainingLattices, costs: Floats) -> tuple[float, Floats]:
        """Return F = (2 / slope) Σ sigmoid(slope · log (p / (1 − p))), and its (arcs,) derivative.

        p = p_num / p_den is the posterior of an utterance's transcript.
        """
        reference, numerator = lattices.numerator_paths(costs)
        total, denominator = lattices.denominator_paths(costs)
        error = _LEAST_ERROR - np.expm1(np.minimum(reference - total, 0))
        correct = (1 + np.tanh(self.slope * (reference - total - np.log(error)) / 2)) / 2
        # Scaled so that an utterance at even odds weighs about as much as under MMI.
        gains = 2 * correct * (1 - correct) * (1 + _LEAST_ERROR) / error
        weights = gains[lattices.utterances] * (numerator - denominator)
        return float(2 * correct.sum() / self.slope), weights
