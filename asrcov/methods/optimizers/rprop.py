"""Resilient propagation: Kanevsky et al. (2012), section 6."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Gt, Lt

from asrcov.base import Positive, stored
from asrcov.methods.optimizers.gradient import GradientOptimizer, ScaledSpace
from asrcov.training.optimization import OptimizerState


@stored("rprop")
@dataclass(frozen=True, kw_only=True)
class Rprop(GradientOptimizer):
    """Follow the gradient's signs, each parameter by a step of its own, none above `longest`."""

    first_step: Positive = 0.05
    """Δ, in standard deviations. It may exceed `longest`, and is then the limit."""
    growth: Annotated[float, Gt(1), Lt(np.inf)] = 1.2
    """η⁺, for a parameter whose gradient kept its sign."""
    shrinkage: Annotated[float, Gt(0), Lt(1)] = 0.5
    """η⁻, for one whose gradient changed it."""

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        """Multiply each Δ by η⁺ or η⁻, and move by Δ · sign(gradient)."""
        signs = np.sign(space.gradient).astype(np.int8)
        agreement = signs * state.memory.get("signs", 0)
        # Where the paper has "0 otherwise", which would freeze a parameter, the step is kept.
        factors = np.array([self.shrinkage, 1, self.growth], np.float32)[agreement + 1]
        sizes = factors * state.memory.get("sizes", self.first_step * state.step_scale)
        sizes = np.minimum(sizes, max(self.longest, self.first_step) * state.step_scale)
        return replace(
            space.move_to(space.position + signs * sizes * space.scales),
            memory={"signs": signs, "sizes": sizes},
            notes={"mean_step": float(sizes.mean())},
        )
