"""Proximal gradient ascent with an ℓ1 penalty: Kanevsky et al. (2012), equation 15."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base.checks import require_number
from asrcov.base.records import stored
from asrcov.training.discriminative.optimizers.problem import Progress
from asrcov.training.discriminative.optimizers.space import GradientOptimizer, Space

_TRIALS = 3
_GROWTH = 1.25


@stored("proximal")
@dataclass(frozen=True, kw_only=True)
class Proximal(GradientOptimizer):
    """Penalise every change from the ML model, so that many parameters keep their ML values."""

    threshold: float = 0.2
    """The penalty's weight: the gradient, in standard errors, below which a parameter stays."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("optimizer.threshold", self.threshold, least=0)

    def update(self, space: Space, progress: Progress) -> Progress:
        rate = min(progress.memory.get("rate", progress.stride), space.reach(space.gradient))
        result = self._visit(space, rate)
        for _ in range(_TRIALS - 1):
            if result.merit >= progress.merit:
                break
            rate /= 3
            result = self._visit(space, rate)
        sparsity = float(np.mean(result.vector == 0))
        return replace(result, memory={"rate": _GROWTH * rate}, notes={"sparsity": sparsity})

    def _visit(self, space: Space, rate: float) -> Progress:
        """Step along the gradient, and then shrink each entry toward zero."""
        target = space.here + rate * space.gradient
        sizes = np.maximum(np.abs(target) - rate * self.threshold, 0)
        result = space.visit(np.sign(target) * sizes)
        penalty = result.evaluation.scale * self.threshold * float(sizes.sum())
        return replace(result, penalty=result.penalty + penalty)
