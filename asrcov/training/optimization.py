"""What every optimiser works with: parameters, a problem, and a guard on its steps."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from asrcov.base import Floats, InputError, Ints, stored
from asrcov.gaussians import Backend, Coordinates, Mixtures, Stats

# A whole model as one vector: its family's coordinates, and then its mixture weights.


@dataclass(frozen=True, eq=False)
class Parameters:
    """Unconstrained changes to a model. One frame's Fisher information in each is about one."""

    origin: Mixtures

    @cached_property
    def owners(self) -> Ints:
        """(size,) The Gaussian of each entry, or -1 if it is shared."""
        return np.concatenate([self._coordinates.owners, np.arange(len(self.origin.log_weights))])

    def per_entry(self, counts: Floats) -> Floats:
        """Give each entry its Gaussian's count, and a shared entry the total."""
        return np.append(counts, counts.sum())[self.owners]

    def mixtures(self, changes: Floats) -> Mixtures:
        """Return the model after (size,) changes."""
        own, logits = np.split(changes, [self._coordinates.size])
        gaussians = self._coordinates.gaussians(own)
        return Mixtures(self.origin.layout, self._log_weights(logits), gaussians)

    def gradient(self, changes: Floats, stats: Stats) -> Floats:
        """(size,) The gradient of the weighted log-likelihood that signed statistics stand for."""
        own, logits = np.split(changes, [self._coordinates.size])
        totals = stats.layout.state_totals(stats.counts)[stats.layout.states]
        weights = stats.counts - totals * np.exp(self._log_weights(logits))
        return np.concatenate([self._coordinates.gradient(own, stats), weights])

    def _log_weights(self, logits: Floats) -> Floats:
        layout, logits = self.origin.layout, self.origin.log_weights + logits
        normalised: Floats = (
            logits - np.logaddexp.reduceat(logits, layout.offsets[:-1])[layout.states]
        )
        return normalised

    @cached_property
    def _coordinates(self) -> Coordinates:
        return self.origin.gaussians.coordinates()


# What a criterion gives an optimiser, and what an optimiser gives back.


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


# Starting an optimisation, and taking steps that cannot ruin it.

log = logging.getLogger(__name__)

_SETBACK = 0.1
"""A step may give back this share of the gain so far, as momentum and noise sometimes do."""
_ROUNDING = 1e-6
"""The error of the objective per frame, from float32 scores."""
_SHORTEST = 1 / 8
"""The share of a step at which it is taken even if it lowers the penalised objective."""


def initial_state(problem: Problem) -> OptimizerState:
    """Evaluate the starting model, which costs a pass."""
    try:
        evaluation = problem.evaluate(problem.start)
    except FloatingPointError as error:
        remedy = "Check the audio, and the model that ML training gave."
        raise InputError(f"Discriminative training cannot start: {error}. {remedy}") from error
    discriminative = evaluation.numerator.counts + evaluation.denominator.counts
    # Errors move as training goes on, so half the weight is spread as the reference's frames are.
    spread = evaluation.ml.counts * discriminative.sum() / max(evaluation.ml.counts.sum(), 1)
    slope = steepness(problem.start, evaluation)
    counts = (discriminative + spread) / 2
    return OptimizerState(
        problem.start, evaluation, slope, {}, {}, evaluation.value, counts, passes=1.0
    )


def reevaluated(problem: Problem, state: OptimizerState) -> OptimizerState:
    """Return the state under a changed objective, with its gain so far. This costs a pass."""
    moved = problem.move_to(state, state.mixtures)
    baseline = state.baseline + moved.evaluation.value - state.evaluation.value
    return replace(moved, baseline=baseline, passes=state.passes + 1)


def take_step(optimizer: Optimizer, problem: Problem, state: OptimizerState) -> OptimizerState:
    """Take one step. If it diverges, stay, say why in `notes["rolled_back"]`, and slow down.

    A step that lowers only the penalised objective has not diverged. It is taken at a shorter
    length, which costs passes but neither an iteration nor the length of later steps.
    """
    before = problem.passes
    try:
        result = _checked_step(optimizer, problem, replace(state, notes={}))
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        message = "Step %d was rolled back, and later steps will be shorter: %s."
        log.warning(message, state.steps + 1, error)
        notes: dict[str, float | str] = {"rolled_back": str(error)}
        result = replace(state, memory={}, notes=notes, step_scale=state.step_scale / 2)
    passes = round(state.passes + problem.passes - before, 9)
    return replace(result, steps=state.steps + 1, passes=passes)


def steepness(mixtures: Mixtures, evaluation: Evaluation) -> float:
    """Return T of Kanevsky et al., equation 11, per frame, for a step along the natural gradient.

    That is g'F⁻¹g, for the Fisher information F of the reference's frames and one more a Gaussian.
    """
    parameters = Parameters(mixtures)
    gradient = parameters.gradient(np.zeros(len(parameters.owners)), evaluation.difference())
    natural = gradient / parameters.per_entry(evaluation.ml.counts + 1)
    return float(evaluation.scale * (gradient @ natural) / max(evaluation.frames, 1))


def _checked_step(optimizer: Optimizer, problem: Problem, state: OptimizerState) -> OptimizerState:
    with np.errstate(all="ignore"):  # Overflow is found from its results.
        result, length = optimizer.step(problem, state), 1.0
        while length > _SHORTEST and _overshoots(state, result):
            length /= 2
            message = "Step %d lowers only the penalised objective, so it is tried at length %g."
            log.info(message, state.steps + 1, length)
            shorter = replace(state, memory={}, step_scale=length * state.step_scale)
            result = optimizer.step(problem, shorter)
            notes = result.notes | {"shortened": length}
            result = replace(result, notes=notes, step_scale=state.step_scale)
        if _penalized_fell(state, result) and (fall := _fall(state, result)) > _ROUNDING:
            raise FloatingPointError(f"the objective fell by {fall:.3g} per frame")
        slope = steepness(result.mixtures, result.evaluation)
    if not np.isfinite([slope, result.penalty]).all():
        raise FloatingPointError("the gradient or the penalty is not finite")
    return replace(result, steepness=slope)


def _overshoots(state: OptimizerState, result: OptimizerState) -> bool:
    """Whether the objective held, but the prior's penalty grew by more than it gained."""
    return _penalized_fell(state, result) and _fall(state, result) <= _ROUNDING


def _penalized_fell(state: OptimizerState, result: OptimizerState) -> bool:
    allowed = _SETBACK * max(state.penalized - state.baseline, 0)
    return state.penalized - result.penalized > allowed + _ROUNDING * state.evaluation.frames


def _fall(state: OptimizerState, result: OptimizerState) -> float:
    return (state.evaluation.value - result.evaluation.value) / max(state.evaluation.frames, 1)
