"""Proximal gradient ascent with an ℓ1 penalty: Kanevsky et al. (2012), equation 15."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import NonNegative, stored
from asrcov.methods.optimizers.gradient import GradientOptimizer, ScaledSpace
from asrcov.training.optimization import OptimizerState

_TRIALS = 3
_GROWTH = 1.25


@stored("proximal")
@dataclass(frozen=True, kw_only=True)
class Proximal(GradientOptimizer):
    """Penalise every change from the ML model, so that many parameters keep their ML values."""

    threshold: NonNegative = 0.2
    """The penalty's weight: the gradient, in standard errors, below which a parameter stays."""

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        rate = min(state.memory.get("rate", state.step_scale), space.max_length(space.gradient))
        result = self._shrunk_step(space, rate)
        for _ in range(_TRIALS - 1):
            if result.penalized >= state.penalized:
                break
            rate /= 3
            result = self._shrunk_step(space, rate)
        sparsity = float(np.mean(result.vector == 0))
        return replace(result, memory={"rate": _GROWTH * rate}, notes={"sparsity": sparsity})

    def _shrunk_step(self, space: ScaledSpace, rate: float) -> OptimizerState:
        """Move to sign(z) max(|z| − rate · threshold, 0), where z = position + rate · gradient."""
        target = space.position + rate * space.gradient
        sizes = np.maximum(np.abs(target) - rate * self.threshold, 0)
        result = space.move_to(np.sign(target) * sizes)
        penalty = result.evaluation.scale * self.threshold * float(sizes.sum())
        return replace(result, penalty=result.penalty + penalty)
