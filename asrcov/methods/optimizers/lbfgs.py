"""Limited-memory BFGS: Nocedal and Wright, "Numerical optimization" (2006), chapter 7."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import Count, Floats, stored
from asrcov.methods.optimizers.gradient import GradientOptimizer, ScaledSpace
from asrcov.training.optimization import OptimizerState


@stored("lbfgs")
@dataclass(frozen=True, kw_only=True)
class Lbfgs(GradientOptimizer):
    """A quasi-Newton step from the last few moves, shortened until the objective rises."""

    history: Count = 5
    """The moves remembered. Each takes eight bytes per parameter."""

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        pairs = state.memory.get("pairs", [])
        if state.memory:
            move = state.memory["move"]
            fall = (state.memory["gradient"] - space.gradient).astype(np.float32)
            if move @ fall > 0:  # Otherwise the function is not concave along the move.
                pairs = [*pairs, (move, fall)][-self.history :]
        direction = two_loop_recursion(space.gradient, pairs)
        result, length = space.line_search(direction, state.step_scale, refine=not pairs)
        move = (length * direction).astype(np.float32)
        memory = {"pairs": pairs, "move": move, "gradient": space.gradient}
        return replace(result, memory=memory, notes={"length": length})


def two_loop_recursion(gradient: Floats, pairs: list[tuple[Floats, Floats]]) -> Floats:
    """Return Hg, for the inverse Hessian H that BFGS builds from pairs (s, y), oldest first.

    s is a move and y the fall of the gradient along it; all are (size,). H starts at s·y / y·y.
    """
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
