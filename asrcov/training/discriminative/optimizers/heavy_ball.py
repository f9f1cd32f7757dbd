"""Polyak's heavy ball: gradient ascent with momentum."""

from dataclasses import dataclass, replace

from asrcov.base.checks import require_number
from asrcov.base.records import stored
from asrcov.training.discriminative.optimizers.problem import Progress
from asrcov.training.discriminative.optimizers.space import GradientOptimizer, Space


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

    def update(self, space: Space, progress: Progress) -> Progress:
        push = self.rate * progress.stride * space.gradient
        move = space.limited(push + self.momentum * progress.memory.get("move", 0.0))
        return replace(space.visit(space.here + move), memory={"move": move})
