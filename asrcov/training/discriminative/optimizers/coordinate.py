"""Block coordinate relaxation: Kanevsky et al. (2012), section 7."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base.checks import require_number
from asrcov.base.records import stored
from asrcov.training.discriminative.optimizers.problem import OptimizerState
from asrcov.training.discriminative.optimizers.space import GradientOptimizer, ScaledSpace


@stored("coordinate")
@dataclass(frozen=True, kw_only=True)
class Coordinate(GradientOptimizer):
    """Search along only the steepest parameters, which is Gauss and Southwell's rule."""

    fraction: float = 0.2
    """The share of the parameters that one step moves."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("optimizer.fraction", self.fraction, above=0, below=1)

    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        magnitudes = np.abs(space.gradient)
        direction = np.where(
            magnitudes >= np.quantile(magnitudes, 1 - self.fraction), space.gradient, 0
        )
        length = state.memory.get("length", state.step_scale)
        result, length = space.line_search(direction, length, refine=True)
        return replace(result, memory={"length": length}, notes={"length": length})
