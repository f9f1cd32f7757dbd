"""Stochastic gradient ascent."""

from dataclasses import dataclass

import numpy as np

from asrcov.base.checks import require_number
from asrcov.base.records import stored
from asrcov.training.discriminative.optimizers.problem import OptimizerState
from asrcov.training.discriminative.optimizers.space import GradientOptimizer, ScaledSpace


@stored("sgd")
@dataclass(frozen=True, kw_only=True)
class Sgd(GradientOptimizer):
    """Update after each batch, in a shuffled order. A step is one epoch, and a pass to judge it."""

    rate: float = 1.0
    """The gradient's factor. At 1 an epoch goes about as far as a step of EBW."""
    decay: float = 0.1
    """After n epochs the rate is divided by 1 + n · decay."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("optimizer.rate", self.rate, above=0)
        require_number("optimizer.decay", self.decay, least=0)

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        vector, batches = space.position, space.problem.objective.batches
        rate = self.rate * state.step_scale / (1 + self.decay * state.steps)
        for batch in np.random.default_rng([state.steps, space.problem.seed]).permutation(batches):
            evaluation = space.problem.evaluate(space.mixtures(vector), int(batch))
            move = rate * space.gradient_at(vector, evaluation, share=1 / batches)
            vector = space.position + space.clipped(vector + move - space.position)
        return space.move_to(vector)
