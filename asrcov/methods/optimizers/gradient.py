"""What gradient optimisers share: one scaled vector, a prior on it, and a line search."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asrcov.base import Checked, Floats, NonNegative, Positive
from asrcov.gaussians import Mixtures
from asrcov.training.optimization import Evaluation, OptimizerState, Problem

_LEAST_TAU = 10.0
"""Without a prior, so many frames still damp the steps of a Gaussian that has few of its own."""
_TRIALS = 3


@dataclass(frozen=True, eq=False)
class ScaledSpace:
    """The surroundings of one step.

    A vector is the changes θ from the start, each times the root of the frames that bear on it.
    The function is `objective / scale − τ|θ|² / 2`. Adding its gradient to the vector is then
    about the step that EBW takes, whatever the criterion and the sizes of model and data.
    """

    problem: Problem
    state: OptimizerState
    tau: float
    longest: float

    @cached_property
    def scales(self) -> Floats:
        """(size,) The length in this space of a change of one standard deviation."""
        counts = self.state.counts + max(self.tau, _LEAST_TAU)
        return np.sqrt(self.problem.parameters.per_entry(counts))

    @cached_property
    def position(self) -> Floats:
        """(size,) The current vector."""
        return self.state.vector if self.state.vector.size else np.zeros(len(self.scales))

    @cached_property
    def gradient(self) -> Floats:
        """(size,) The gradient at the current vector."""
        return self.gradient_at(self.position, self.state.evaluation)

    def gradient_at(self, vector: Floats, evaluation: Evaluation, share: float = 1.0) -> Floats:
        """Return the gradient of the part of the function that a share of the data makes up."""
        changes = vector / self.scales
        gradient = self.problem.parameters.gradient(changes, evaluation.difference())
        return (gradient - share * self.tau * changes) / self.scales

    def mixtures(self, vector: Floats) -> Mixtures:
        """Return the model at a vector."""
        return self.problem.parameters.mixtures(vector / self.scales)

    def move_to(self, vector: Floats) -> OptimizerState:
        """Return the state at a vector, which costs a pass."""
        changes = vector / self.scales
        penalty = self.state.evaluation.scale * self.tau * float(changes @ changes) / 2
        visited = self.problem.move_to(self.state, self.mixtures(vector))
        return replace(visited, vector=vector, penalty=penalty)

    def max_length(self, direction: Floats) -> float:
        """Return the largest multiple of a direction that one step may take."""
        own = self.scales[self.problem.parameters.owners >= 0]
        size = math.sqrt(float(direction @ direction) / float(own @ own))
        return self.longest * self.state.step_scale / max(size, 1e-100)

    def clipped(self, move: Floats) -> Floats:
        """Return a move, shortened if one step may not go so far."""
        return move * min(1.0, self.max_length(move))

    def line_search(
        self, direction: Floats, length: float, *, refine: bool
    ) -> tuple[OptimizerState, float]:
        """Return the best of up to three trials along an ascent direction, and its length.

        Each trial after the first is at the peak of a parabola. The search ends at the first
        rise, unless it is to `refine` a first trial that is far from that peak.
        """
        max_length, slope = self.max_length(direction), float(self.gradient @ direction)
        length = min(length, max_length)
        trials: list[tuple[OptimizerState, float]] = []
        for attempt in range(_TRIALS):
            trial = self.move_to(self.position + length * direction)
            trials = [max([*trials, (trial, length)], key=lambda pair: pair[0].penalized)]
            rise = (trial.penalized - self.state.penalized) / trial.evaluation.scale
            shortfall = slope * length - rise
            ratio = slope * length / (2 * shortfall) if shortfall > 0 else math.inf
            peak = min(length * min(max(ratio, 0.1), 4), max_length)
            settled = attempt or not refine or abs(peak - length) < 0.3 * length
            if settled and trials[0][0].penalized >= self.state.penalized:
                break
            length = peak
        return trials[0]


@dataclass(frozen=True, kw_only=True)
class GradientOptimizer(Checked, ABC, group="optimizer"):
    """A method that sees the model only as a vector in a `ScaledSpace`."""

    tau: NonNegative = 100.0
    """The weight of the prior at the ML model, in frames per Gaussian, as in I-smoothing."""
    longest: Positive = 0.1
    """The longest step: the root mean square change, in standard deviations."""

    def step(self, problem: Problem, state: OptimizerState) -> OptimizerState:
        """Return the state at the next model."""
        return self.update(ScaledSpace(problem, state, self.tau, self.longest), state)

    @abstractmethod
    def update(self, space: ScaledSpace, state: OptimizerState) -> OptimizerState:
        """Take the method's step from `space.position`."""
