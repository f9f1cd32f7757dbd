"""Limited-memory BFGS: Nocedal and Wright, "Numerical optimization" (2006), chapter 7."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_count
from asrcov.base.records import stored
from asrcov.training.discriminative.optimizers.problem import Progress
from asrcov.training.discriminative.optimizers.space import GradientOptimizer, Space


@stored("lbfgs")
@dataclass(frozen=True, kw_only=True)
class Lbfgs(GradientOptimizer):
    """A quasi-Newton step from the last few moves, shortened until the objective rises."""

    history: int = 5
    """The moves remembered. Each takes eight bytes per parameter."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("optimizer.history", self.history, 1)

    def update(self, space: Space, progress: Progress) -> Progress:
        pairs = progress.memory.get("pairs", [])
        if progress.memory:
            move = progress.memory["move"]
            fall = (progress.memory["gradient"] - space.gradient).astype(np.float32)
            if move @ fall > 0:  # Otherwise the function is not concave along the move.
                pairs = [*pairs, (move, fall)][-self.history :]
        direction = newton_direction(space.gradient, pairs)
        result, length = space.search(direction, progress.stride, refine=not pairs)
        move = (length * direction).astype(np.float32)
        memory = {"pairs": pairs, "move": move, "gradient": space.gradient}
        return replace(result, memory=memory, notes={"length": length})


def newton_direction(gradient: Floats, pairs: list[tuple[Floats, Floats]]) -> Floats:
    """The two-loop recursion, over moves and the falls of the gradient along them, oldest first."""
    direction, shares = gradient.copy(), []
    for move, fall in reversed(pairs):
        shares.append((move @ direction) / (move @ fall))
        direction -= shares[-1] * fall
    if pairs:
        move, fall = pairs[-1]
        direction *= (move @ fall) / (fall @ fall)
    for (move, fall), share in zip(pairs, reversed(shares), strict=True):
        direction += (share - (fall @ direction) / (move @ fall)) * move
    return direction
