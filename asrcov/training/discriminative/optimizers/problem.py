"""What a criterion gives an optimiser, and what an optimiser gives back."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.records import stored
from asrcov.gaussians import Backend, Mixtures, Stats
from asrcov.training.discriminative.optimizers.parameters import Parameters


@stored("evaluation")
@dataclass(frozen=True, eq=False)
class Evaluation:
    """A criterion and its statistics at one model, summed over some data."""

    value: float
    """To be maximised. Its gradient is that of the log-likelihood of `scale * difference()`."""
    numerator: Stats
    denominator: Stats
    ml: Stats
    """The statistics of the reference alignment."""
    scale: float
    """The acoustic scale."""
    frames: int

    def __add__(self, other: "Evaluation") -> "Evaluation":
        return Evaluation(
            self.value + other.value,
            self.numerator + other.numerator,
            self.denominator + other.denominator,
            self.ml + other.ml,
            self.scale,
            self.frames + other.frames,
        )

    def difference(self) -> Stats:
        """Return the numerator's statistics less the denominator's."""
        return self.numerator - self.denominator

    @property
    def finite(self) -> bool:
        """Whether the value and all the statistics are numbers."""
        parts = self.numerator, self.denominator, self.ml
        totals = (array.sum() for part in parts for array in (part.counts, part.sums, part.squares))
        return bool(np.isfinite([self.value, *totals]).all())


class Objective(Protocol):
    """A criterion on the training data."""

    @property
    def batches(self) -> int:
        """The number of parts, of about equal size, into which the data is divided."""

    def __call__(self, mixtures: Mixtures, batch: int | None = None) -> Evaluation:
        """Make one pass over the data, or over one batch of it."""


@stored("optimizer_progress")
@dataclass(frozen=True, eq=False)
class OptimizerState:
    """The whole state of an optimisation, from which it resumes exactly."""

    mixtures: Mixtures
    evaluation: Evaluation
    """That of `mixtures`, on all the data."""
    steepness: float
    """The slope of the objective per frame along the natural gradient. `take_step` sets it."""
    memory: dict[str, Any]
    """The optimiser's own arrays and numbers. A roll-back empties it."""
    notes: dict[str, float | str]
    """What there is to report about the last step."""
    baseline: float
    """The objective at the start."""
    counts: Floats
    """(gaussians,) The frames that bore on each Gaussian at the start, which scale its steps."""
    vector: Floats = field(default_factory=lambda: np.zeros(0))
    """Where a gradient optimiser stands in its `ScaledSpace`. Empty at the start."""
    penalty: float = 0.0
    """What the optimiser's prior takes from the objective."""
    step_scale: float = field(default=1.0, metadata={"stored_as": "stride"})
    """A factor on every step, which each roll-back halves."""
    steps: int = 0
    passes: float = 0.0
    """Passes over the data so far, those before a resumption included."""

    @property
    def penalized(self) -> float:
        """The objective less the penalty."""
        return self.evaluation.value - self.penalty


@dataclass(eq=False)
class Problem:
    """An objective, a covariance family, and the ML model from which training starts."""

    objective: Objective
    backend: Backend
    start: Mixtures
    passes: float = 0.0
    """The passes over the data made through this object. A batch counts as its fraction."""
    seed: int = 0

    @cached_property
    def parameters(self) -> Parameters:
        """The unconstrained parameters around the start."""
        return Parameters(self.start)

    def evaluate(self, mixtures: Mixtures, batch: int | None = None) -> Evaluation:
        """Call the objective. Raise FloatingPointError if the model or the result is not finite."""
        arrays = [mixtures.log_weights, *vars(mixtures.gaussians).values()]
        if not all(np.isfinite(array).all() for array in arrays if isinstance(array, np.ndarray)):
            raise FloatingPointError("the model is not finite")
        self.passes += 1 if batch is None else 1 / self.objective.batches
        evaluation = self.objective(mixtures, batch)
        if not evaluation.finite:
            raise FloatingPointError("the objective is not finite")
        return evaluation

    def move_to(self, state: OptimizerState, mixtures: Mixtures) -> OptimizerState:
        """Return the state at another model, which costs a pass."""
        return replace(state, mixtures=mixtures, evaluation=self.evaluate(mixtures))


class Optimizer(Protocol):
    """The settings of one method. All its state is in `OptimizerState`."""

    def step(self, problem: Problem, state: OptimizerState) -> OptimizerState:
        """Return the state at the next model. Call it through `take_step`."""
