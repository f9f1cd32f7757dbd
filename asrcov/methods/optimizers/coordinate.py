"""Block coordinate relaxation: Kanevsky et al. (2012), section 7."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Gt, Lt

from asrcov.base import stored
from asrcov.methods.optimizers.gradient import GradientOptimizer, ScaledSpace
from asrcov.training.optimization import OptimizerState


@stored("coordinate")
@dataclass(frozen=True, kw_only=True)
class Coordinate(GradientOptimizer):
    """Search along only the steepest parameters, which is Gauss and Southwell's rule."""

    fraction: Annotated[float, Gt(0), Lt(1)] = 0.2
    """The share of the parameters that one step moves."""

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        magnitudes = np.abs(space.gradient)
        direction = np.where(
            magnitudes >= np.quantile(magnitudes, 1 - self.fraction), space.gradient, 0
        )
        length = state.memory.get("length", state.step_scale)
        result, length = space.line_search(direction, length, refine=True)
        return replace(result, memory={"length": length}, notes={"length": length})
