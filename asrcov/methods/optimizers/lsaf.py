"""A line search along the A-function's optimum: Kanevsky et al. (2012), section 3.2."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import Positive, stored
from asrcov.methods.optimizers.ebw import Ebw
from asrcov.training.optimization import OptimizerState, Problem


@stored("lsaf")
@dataclass(frozen=True, kw_only=True)
class Lsaf(Ebw):
    """Search the line from the model through EBW's update, on which that update is at α = 1."""

    longest: Positive = 2.0
    """The largest α of equation 5."""

    def step(self, problem: Problem, state: OptimizerState) -> OptimizerState:
        """Try two lengths and keep the better. The next search starts at their parabola's peak."""
        auxiliary, longest = self.auxiliary(problem, state), self.longest * state.step_scale
        first = state.memory.get("length", min(state.step_scale, longest))
        trials = {first: auxiliary.move_to(first)}
        second = min(2 * first, longest) if trials[first].penalized > state.penalized else first / 2
        if second != first:
            trials[second] = auxiliary.move_to(second)
        peak = best = max(trials, key=lambda length: trials[length].penalized)
        if second != first:
            near, far = ((trials[at].penalized - state.penalized) / at for at in (first, second))
            if (bend := (far - near) / (second - first)) < 0:
                peak = float(np.clip((first - near / bend) / 2, best / 2, longest))
        return replace(trials[best], memory={"length": peak}, notes={"length": best})
