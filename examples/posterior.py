"""asrcov run --config-dir examples criterion=posterior criterion.iterations=2"""

from dataclasses import dataclass

import numpy as np

from asrcov import Criterion


@dataclass(frozen=True, kw_only=True)
class Posterior(Criterion):
    """The expected number of utterances that are right."""

    def objective(self, lattices, costs):
        right, numerator = lattices.numerator_paths(costs)
        total, denominator = lattices.denominator_paths(costs)
        posteriors = np.exp(right - total)
        return float(posteriors.sum()), posteriors[lattices.utterances] * (numerator - denominator)
