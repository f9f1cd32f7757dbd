"""Nonlinear conjugate gradients: Nocedal and Wright, "Numerical optimization" (2006), chapter 5."""

from dataclasses import dataclass, replace

from asrcov.base.records import stored
from asrcov.training.discriminative.optimizers.problem import Progress
from asrcov.training.discriminative.optimizers.space import GradientOptimizer, Space


@stored("conjugate_gradient")
@dataclass(frozen=True, kw_only=True)
class ConjugateGradient(GradientOptimizer):
    """Polak and Ribière's directions, restarted where β is negative or they do not ascend."""

    def update(self, space: Space, progress: Progress) -> Progress:
        gradient, direction, memory = space.gradient, space.gradient, progress.memory
        if memory:
            old = memory["gradient"]
            beta = gradient @ (gradient - old) / max(old @ old, 1e-100)
            conjugate = gradient + beta * memory["direction"]
            if beta > 0 and conjugate @ gradient > 0:
                direction = conjugate
        result, length = space.search(direction, memory.get("length", progress.stride), refine=True)
        memory = {"gradient": gradient, "direction": direction, "length": length}
        return replace(result, memory=memory, notes={"length": length})
