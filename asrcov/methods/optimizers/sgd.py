"""Stochastic gradient ascent."""

from dataclasses import dataclass

import numpy as np

from asrcov.base import NonNegative, Positive, stored
from asrcov.methods.optimizers.gradient import GradientOptimizer, ScaledSpace
from asrcov.training.optimization import OptimizerState


@stored("sgd")
@dataclass(frozen=True, kw_only=True)
class Sgd(GradientOptimizer):
    """Update after each batch, in a shuffled order. A step is one epoch, and a pass to judge it."""

    rate: Positive = 1.0
    """The gradient's factor. At 1 an epoch goes about as far as a step of EBW."""
    decay: NonNegative = 0.1
    """After n epochs the rate is divided by 1 + n · decay."""

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        vector, batches = space.position, space.problem.objective.batches
        rate = self.rate * state.step_scale / (1 + self.decay * state.steps)
        for batch in np.random.default_rng([state.steps, space.problem.seed]).permutation(batches):
            evaluation = space.problem.evaluate(space.mixtures(vector), int(batch))
            move = rate * space.gradient_at(vector, evaluation, share=1 / batches)
            vector = space.position + space.clipped(vector + move - space.position)
        return space.move_to(vector)
