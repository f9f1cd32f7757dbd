"""Nonlinear conjugate gradients: Nocedal and Wright, "Numerical optimization" (2006), chapter 5."""

from dataclasses import dataclass, replace

from asrcov.base import stored
from asrcov.methods.optimizers.gradient import GradientOptimizer, ScaledSpace
from asrcov.training.optimization import OptimizerState


@stored("conjugate_gradient")
@dataclass(frozen=True, kw_only=True)
class ConjugateGradient(GradientOptimizer):
    """Polak and Ribière's directions, restarted where β is negative or they do not ascend."""

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        """Search along g + β · the last direction, with β = g·(g − g_old) / |g_old|²."""
        gradient, direction, memory = space.gradient, space.gradient, state.memory
        if memory:
            old = memory["gradient"]
            beta = gradient @ (gradient - old) / max(old @ old, 1e-100)
            conjugate = gradient + beta * memory["direction"]
            if beta > 0 and conjugate @ gradient > 0:
                direction = conjugate
        result, length = space.line_search(
            direction, memory.get("length", state.step_scale), refine=True
        )
        memory = {"gradient": gradient, "direction": direction, "length": length}
        return replace(result, memory=memory, notes={"length": length})
