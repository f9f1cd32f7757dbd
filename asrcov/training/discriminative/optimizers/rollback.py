"""Starting an optimisation, and taking steps that cannot ruin it."""

import logging
from dataclasses import replace

import numpy as np

from asrcov.base.errors import InputError
from asrcov.gaussians import Mixtures
from asrcov.training.discriminative.optimizers.parameters import Parameters
from asrcov.training.discriminative.optimizers.problem import (
    Evaluation,
    Optimizer,
    OptimizerState,
    Problem,
)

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
