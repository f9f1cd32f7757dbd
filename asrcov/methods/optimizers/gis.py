"""Generalised iterative scaling: Kanevsky et al. (2012), section 4.

The features are the derivatives of a frame's log-density in each parameter. For a diagonal
Gaussian these are the paper's 1, x and x², standardised; every other family has its own.
"""

from dataclasses import dataclass

import numpy as np

from asrcov.base import Positive, stored
from asrcov.methods.optimizers.gradient import GradientOptimizer, ScaledSpace
from asrcov.training.optimization import OptimizerState


@stored("gis")
@dataclass(frozen=True, kw_only=True)
class Gis(GradientOptimizer):
    """Add to each parameter the log ratio of its feature's totals, in numerator and denominator."""

    shift: Positive = 2.0
    """The standard deviations added to each feature. More are, if a total is not yet positive."""
    feature_count: Positive = 2.0
    """F. The value that guarantees a rise is a thousand times larger, and too slow to use."""

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        """Add log((N + shift) / (D + shift)) / F, for each feature's totals N and D."""
        parameters, changes = space.problem.parameters, space.position / space.scales
        numerator, denominator = state.evaluation.numerator, state.evaluation.denominator
        wanted = parameters.gradient(changes, numerator) - self.tau * changes
        expected = parameters.gradient(changes, denominator)
        # A density's normaliser makes up the smaller count with frames of the model itself, whose
        # features average zero. So both sides are shifted alike.
        frames = np.maximum(numerator.counts, denominator.counts) + self.tau + 1
        shifts = self.shift * parameters.per_entry(frames)
        shifts = np.maximum(shifts, -2 * np.minimum(wanted, expected))
        update = np.log((wanted + shifts) / (expected + shifts)) / self.feature_count
        return space.move_to(
            space.position + space.clipped(state.step_scale * update * space.scales)
        )
