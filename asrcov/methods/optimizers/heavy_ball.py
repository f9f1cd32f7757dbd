"""Polyak's heavy ball: gradient ascent with momentum."""

from dataclasses import dataclass, replace
from typing import Annotated

from annotated_types import Ge, Lt

from asrcov.base import Positive, stored
from asrcov.methods.optimizers.gradient import GradientOptimizer, ScaledSpace
from asrcov.training.optimization import OptimizerState


@stored("heavy_ball")
@dataclass(frozen=True, kw_only=True)
class HeavyBall(GradientOptimizer):
    """Add a share of the last move to a step along the gradient."""

    rate: Positive = 0.5
    """The gradient's factor. At 1 − momentum, steady steps are about as long as EBW's."""
    momentum: Annotated[float, Ge(0), Lt(1)] = 0.5

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        """Move by rate · gradient + momentum · the last move (Polyak 1964)."""
        push = self.rate * state.step_scale * space.gradient
        move = space.clipped(push + self.momentum * state.memory.get("move", 0.0))
        return replace(space.move_to(space.position + move), memory={"move": move})
