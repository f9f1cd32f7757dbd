"""Polyak's heavy ball: gradient ascent with momentum."""

from dataclasses import dataclass, replace

from asrcov.base.checks import require_number
from asrcov.base.records import stored
from asrcov.training.discriminative.optimizers.problem import OptimizerState
from asrcov.training.discriminative.optimizers.space import GradientOptimizer, ScaledSpace


@stored("heavy_ball")
@dataclass(frozen=True, kw_only=True)
class HeavyBall(GradientOptimizer):
    """Add a share of the last move to a step along the gradient."""

    rate: float = 0.5
    """The gradient's factor. At 1 − momentum, steady steps are about as long as EBW's."""
    momentum: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("optimizer.rate", self.rate, above=0)
        require_number("optimizer.momentum", self.momentum, least=0, below=1)

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        """Move by rate · gradient + momentum · the last move (Polyak 1964)."""
        push = self.rate * state.step_scale * space.gradient
        move = space.clipped(push + self.momentum * state.memory.get("move", 0.0))
        return replace(space.move_to(space.position + move), memory={"move": move})
