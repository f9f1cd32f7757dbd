"""Every optimiser, on the classification of synthetic frames that no backend models exactly."""

import json
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from scipy.special import log_softmax

from asrcov.base import InputError
from asrcov.base.records import decode, encode
from asrcov.gaussians import (
    Layout,
    Mixtures,
    Occupancies,
    Posteriors,
    Stats,
)
from asrcov.methods.backends import full
from asrcov.methods.optimizers.conjugate_gradient import ConjugateGradient
from asrcov.methods.optimizers.coordinate import Coordinate
from asrcov.methods.optimizers.ebw import Ebw, least_d
from asrcov.methods.optimizers.gis import Gis
from asrcov.methods.optimizers.gradient import ScaledSpace
from asrcov.methods.optimizers.heavy_ball import HeavyBall
from asrcov.methods.optimizers.lbfgs import Lbfgs, two_loop_recursion
from asrcov.methods.optimizers.lsaf import Lsaf
from asrcov.methods.optimizers.proximal import Proximal
from asrcov.methods.optimizers.rprop import Rprop
from asrcov.methods.optimizers.sgd import Sgd
from asrcov.training.optimization import Evaluation, Problem, initial_state, take_step
from tests.choices import BACKENDS, every

OPTIMIZERS = [type(optimizer) for optimizer in every("optimizer").values()]
LAYOUT = Layout.of([2, 1, 3, 2], phones=[0, 0, 1, 1], arcs=[0, 1, 0, 1])
DIM, FRAMES, SCALE = 4, 1200, 0.5

every_backend = pytest.mark.parametrize("backend", BACKENDS)
every_optimizer = pytest.mark.parametrize("optimizer", OPTIMIZERS)
every_criterion = pytest.mark.parametrize("criterion", ["mmi", "accuracy"])


@cache
def data():
    """Skewed, correlated frames far from the origin, and the Gaussian that each belongs to."""
    random = np.random.default_rng(0)
    sources = random.integers(len(LAYOUT.states), size=FRAMES)
    roots = np.eye(DIM) + 0.3 * random.normal(size=(len(LAYOUT.states), DIM, DIM))
    noise = np.einsum("tij,tj->ti", roots[sources], random.gamma(2, 0.7, size=(FRAMES, DIM)))
    features = noise + 0.7 * random.normal(size=(len(LAYOUT.states), DIM))[sources]
    return (features * np.geomspace(0.1, 10, DIM) + 20).astype(np.float32), sources


@dataclass(frozen=True)
class Classification:
    """The log posterior of each frame's state ("mmi"), or the posterior itself ("accuracy")."""

    criterion: str
    full: bool
    batches: int = 3

    def __call__(self, mixtures, batch=None):
        part = slice(None) if batch is None else slice(batch, None, self.batches)
        features, states = data()[0][part].copy(), LAYOUT.states[data()[1][part]]
        logs = log_softmax(SCALE * mixtures.score(features).astype(float), axis=1)
        right = np.eye(len(LAYOUT.sizes))[states]
        values, signed = (logs * right).sum(axis=1), right - np.exp(logs)
        if self.criterion == "accuracy":
            values = np.exp(values)
            signed *= values[:, None]
        sides = [
            mixtures.accumulate(features, Occupancies(*np.nonzero(w > 0), w[w > 0]), self.full)
            for w in (signed, -signed, right)
        ]
        return Evaluation(float(values.sum()), *sides, SCALE, len(features))


@cache
def ml_model(name):
    (features, sources), backend = data(), BACKENDS[name]
    known = Posteriors(np.arange(FRAMES), sources, np.ones(FRAMES))
    mixtures = Mixtures.from_stats(Stats.of(LAYOUT, features, known, False))
    alignment = Occupancies.of_alignment(LAYOUT.states[sources])
    for _ in range(25):
        stats = mixtures.accumulate(features, alignment, backend.full_statistics)
        mixtures = mixtures.reestimate(backend, stats)
    return mixtures


def problem_of(backend="diag", criterion="mmi"):
    objective = Classification(criterion, BACKENDS[backend].full_statistics)
    return Problem(objective, BACKENDS[backend], ml_model(backend))


def run(optimizer, problem, steps, state=None):
    state = state or initial_state(problem)
    for _ in range(steps):
        state = take_step(optimizer, problem, state)
    return state


def through_storage(value):
    arrays = []
    text = json.dumps(encode(value, arrays))
    return decode(json.loads(text), [array.copy() for array in arrays])


@every_criterion
@every_backend
@every_optimizer
def test_the_objective_rises_in_few_passes(optimizer, backend, criterion):
    problem = problem_of(backend, criterion)
    start = initial_state(problem)
    end = run(optimizer(), problem, 3, start)
    assert end.evaluation.value - start.evaluation.value > 0.003 * FRAMES
    assert end.step_scale == 1
    assert end.evaluation.value == problem.objective(end.mixtures).value
    assert 4 <= end.passes == pytest.approx(problem.passes) and end.passes <= 10
    assert type(end.mixtures.gaussians) is type(start.mixtures.gaussians)
    assert np.linalg.eigvalsh(end.mixtures.gaussians.full_covariances()).min() > 0
    assert LAYOUT.state_totals(np.exp(end.mixtures.log_weights)) == pytest.approx(1)


@every_criterion
@every_backend
def test_the_gradient_matches_finite_differences(backend, criterion):
    problem, random = problem_of(backend, criterion), np.random.default_rng(1)
    space = ScaledSpace(problem, initial_state(problem), tau=30, longest=1)
    vector = 0.1 * random.normal(size=len(space.position)) * space.scales
    gradient = space.gradient_at(vector, space.move_to(vector).evaluation)
    means, weights = len(LAYOUT.states) * DIM, len(vector) - len(LAYOUT.states)
    for block in (slice(means), slice(means, weights), slice(weights, None)):
        direction = np.zeros(len(vector))
        direction[block] = random.normal(size=len(vector))[block]
        direction *= 0.03 / np.linalg.norm(direction)
        rise = (
            space.move_to(vector + direction).penalized
            - space.move_to(vector - direction).penalized
        )
        error = rise / (2 * SCALE) - gradient @ direction
        assert abs(error) < 0.01 * 0.03 * np.linalg.norm(gradient[block])


def test_the_batches_gradients_add_up():
    problem = problem_of()
    space = ScaledSpace(problem, run(Rprop(), problem, 1), tau=100, longest=1)
    parts = [problem.evaluate(space.state.mixtures, batch) for batch in range(3)]
    total = sum(space.gradient_at(space.position, part, share=1 / 3) for part in parts)
    assert total == pytest.approx(space.gradient, abs=1e-3)
    assert (parts[0] + parts[1] + parts[2]).value == pytest.approx(space.state.evaluation.value)


@pytest.mark.parametrize("backend", ["diag", "full"])
def test_ebw_tends_to_the_natural_gradient(backend):
    problem = problem_of(backend)
    start = initial_state(problem)
    against, parameters = start.evaluation.denominator.counts, problem.parameters
    gradient = parameters.gradient(np.zeros(len(parameters.owners)), start.evaluation.difference())
    frames = parameters.per_entry(against)  # The weights' metric is that of their state's frames.
    shares = np.exp(problem.start.log_weights)
    frames[-len(against) :] = LAYOUT.state_totals(against)[LAYOUT.states] * shares

    def changes(mixtures):
        old, new = problem.start.gaussians, mixtures.gaussians
        weights = mixtures.log_weights - problem.start.log_weights
        return new.means - old.means, new.covariances() - old.covariances(), weights

    def errors(e):
        ebw = changes(Ebw(e=e, tau=0).step(problem, start).mixtures)
        natural = changes(parameters.mixtures(gradient / (e * frames)))
        pairs = zip(ebw, natural, strict=True)
        return np.array([np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in pairs])

    assert (errors(1000) < errors(10) / 50).all()
    assert errors(1000).max() < 2e-3


@pytest.mark.parametrize("backend", ["diag", "full"])
def test_the_least_constant_is_where_a_covariance_becomes_singular(backend):
    problem = problem_of(backend)
    signed = initial_state(problem).evaluation.difference()
    least = least_d(signed, problem.start)
    for margin in (-1e-3, 1e-3):
        stats = signed + problem.start.expected_stats(least + margin, signed.full)
        values = np.linalg.eigvalsh(stats.covariances()) if stats.full else stats.variances()
        assert ((values.min(axis=1) > 0) & (stats.counts > 0) == (margin > 0)).all()


@pytest.mark.parametrize("backend", ["diag", "full"])
def test_strong_i_smoothing_gives_the_backends_own_ml_estimate(backend):
    problem = problem_of(backend)
    moved = run(Rprop(first_step=0.05), problem, 1)
    result = Ebw(tau=1e8).step(problem, moved).mixtures
    expected = moved.mixtures.reestimate(problem.backend, moved.evaluation.ml)
    assert result.gaussians.covariances() == pytest.approx(expected.gaussians.covariances(), 1e-3)
    assert result.log_weights == pytest.approx(expected.log_weights, abs=1e-5)


def test_ebw_chooses_an_automatic_tau_once_a_step_and_from_real_frames(monkeypatch):
    frames = []

    def recording(stats, *arguments, **keys):
        frames.append(stats.counts.sum())
        return 25.0

    monkeypatch.setattr(full, "choose_tau", recording)
    automatic, fixed = (
        run(Ebw(), replace(problem_of("spam"), backend=replace(BACKENDS["spam"], tau=tau)), 1)
        for tau in ("auto", 25.0)
    )
    assert frames == [pytest.approx(FRAMES)]
    assert automatic.evaluation.value == fixed.evaluation.value


@every_optimizer
@pytest.mark.parametrize("backend", ["diag", "full"])
def test_a_model_with_no_errors_and_no_data_stays(optimizer, backend):
    def nothing(mixtures, batch=None):
        empty = mixtures.expected_stats(np.zeros(len(LAYOUT.states)), backend == "full")
        return Evaluation(0.0, empty, empty, empty, SCALE, FRAMES)

    nothing.batches = 2
    problem = Problem(nothing, BACKENDS[backend], ml_model(backend))
    end = run(optimizer(tau=0), problem, 3)
    assert end.step_scale == 1
    assert end.mixtures.gaussians.covariances() == pytest.approx(
        problem.start.gaussians.covariances(), 1e-5
    )
    assert end.mixtures.log_weights == pytest.approx(problem.start.log_weights)


def test_steepness_is_the_slope_along_the_natural_gradient():
    problem = problem_of()
    start, parameters = initial_state(problem), problem.parameters
    gradient = parameters.gradient(np.zeros(len(parameters.owners)), start.evaluation.difference())
    step = 0.01 * gradient / parameters.per_entry(start.evaluation.ml.counts + 1)
    ahead, behind = (problem.evaluate(parameters.mixtures(s)).value for s in (step, -step))
    assert start.steepness == pytest.approx((ahead - behind) / 0.02 / FRAMES, rel=0.01)


def test_line_searches_reach_the_same_optimum():
    ends = [run(optimizer(), problem_of(), 30) for optimizer in (Lbfgs, ConjugateGradient, Rprop)]
    for end in ends:
        assert end.penalized - end.baseline == pytest.approx(
            ends[0].penalized - end.baseline, rel=0.01
        )
        assert np.linalg.norm(ScaledSpace(problem_of(), end, 100, 1).gradient) < 0.1


def test_the_two_loop_recursion_is_newtons_step_on_a_quadratic():
    random = np.random.default_rng(2)
    root, gradient = random.normal(size=(5, 5)), random.normal(size=5)
    hessian = root @ root.T + np.eye(5)
    conjugate = np.linalg.inv(np.linalg.cholesky(hessian))
    direction = two_loop_recursion(gradient, [(move, hessian @ move) for move in conjugate])
    assert direction == pytest.approx(np.linalg.solve(hessian, gradient))


def test_a_higher_threshold_keeps_more_of_the_ml_model():
    low, high = (run(Proximal(threshold=t), problem_of(), 4) for t in (0.1, 0.6))
    assert 0 < low.notes["sparsity"] < high.notes["sparsity"] < 1
    kept = high.mixtures.gaussians.means == ml_model("diag").gaussians.means
    assert kept.any() and not kept.all()


def test_sgds_order_is_drawn_from_the_seed():
    ends = [run(Sgd(), replace(problem_of(), seed=seed), 2).penalized for seed in (0, 1, 1)]
    assert ends[0] != ends[1] == ends[2]


def test_coordinate_relaxation_moves_only_its_share():
    assert np.mean(run(Coordinate(), problem_of(), 1).vector != 0) == pytest.approx(0.2, abs=0.02)


@every_backend
@pytest.mark.parametrize("first_step", [3.0, 1e4])
def test_a_diverging_step_is_rolled_back(backend, first_step, caplog):
    problem, optimizer = problem_of(backend), Rprop(first_step=first_step)
    start = initial_state(problem)
    after = take_step(optimizer, problem, start)
    assert after.mixtures is start.mixtures and after.evaluation is start.evaluation
    assert after.notes["rolled_back"] in caplog.text
    end = run(optimizer, problem, 20, after)
    assert end.evaluation.value > start.evaluation.value and np.isfinite(end.steepness)


@dataclass(frozen=True)
class Saturating:
    """A criterion with little left to gain, as on a training set that is nearly all right."""

    sound: Classification
    start: float
    room: float = 4.0
    batches: int = 3

    def __call__(self, mixtures, batch=None):
        found = self.sound(mixtures, batch)
        slope = np.exp((self.start - found.value) / self.room)
        sides = (side.scaled(slope) for side in (found.numerator, found.denominator))
        return Evaluation(-self.room * slope, *sides, found.ml, SCALE, found.frames)


def saturating_problem():
    sound = problem_of()
    return replace(sound, objective=Saturating(sound.objective, initial_state(sound).baseline))


@pytest.mark.parametrize("optimizer", [Ebw(), Rprop(first_step=0.1), HeavyBall(rate=1)], ids=repr)
def test_a_fall_of_the_penalised_objective_alone_shortens_only_that_step(optimizer, caplog):
    problem = saturating_problem()
    start = initial_state(problem)
    whole = optimizer.step(problem, start)
    assert whole.evaluation.value > start.evaluation.value and whole.penalized < start.penalized
    with caplog.at_level("INFO"):
        after = take_step(optimizer, problem, start)
    assert "rolled_back" not in after.notes and (after.steps, after.step_scale) == (1, 1)
    assert after.evaluation.value > start.evaluation.value and after.penalized > start.penalized
    assert after.passes == 2 - np.log2(after.notes["shortened"])
    assert "penalised objective" in caplog.text and "the objective fell" not in caplog.text


def test_a_roll_back_reports_the_fall_of_the_objective_itself():
    problem, optimizer = problem_of(), Rprop(first_step=1.0)
    start = initial_state(problem)
    fall = (start.evaluation.value - optimizer.step(problem, start).evaluation.value) / FRAMES
    notes = take_step(optimizer, problem, start).notes
    assert notes == {"rolled_back": f"the objective fell by {fall:.3g} per frame"}


def test_smoothing_toward_the_current_model_is_no_prior():
    end = run(Ebw(toward="current"), problem_of(), 2)
    assert end.penalized == end.evaluation.value > end.baseline


@every_optimizer
def test_an_objective_that_is_not_a_number_is_never_accepted(optimizer):
    sound = problem_of()

    def broken(mixtures, batch=None):
        return replace(sound.objective(mixtures, batch), value=np.nan)

    broken.batches = 3
    problem, start = replace(sound, objective=broken), initial_state(sound)
    after = take_step(optimizer(), problem, start)
    assert after.mixtures is start.mixtures
    assert after.notes == {"rolled_back": "the objective is not finite"}
    full, cautious = (take_step(optimizer(), sound, state) for state in (start, after))
    assert "rolled_back" not in cautious.notes and cautious.penalized <= full.penalized * (1 - 1e-3)
    with pytest.raises(InputError, match="cannot start"):
        initial_state(problem)


@every_optimizer
@pytest.mark.parametrize("backend", ["diag", "spam"])
def test_a_stored_run_continues_identically(optimizer, backend):
    problem = problem_of(backend)
    halfway = run(optimizer(), problem, 2)
    fresh = Problem(problem.objective, problem.backend, through_storage(problem.start))
    resumed = run(through_storage(optimizer()), fresh, 2, through_storage(halfway))
    straight = run(optimizer(), problem, 2, halfway)
    assert np.array_equal(resumed.mixtures.gaussians.means, straight.mixtures.gaussians.means)
    for name in ("penalized", "steepness", "passes", "notes"):
        assert getattr(resumed, name) == getattr(straight, name)


@pytest.mark.parametrize(
    ("optimizer", "name", "value"),
    [
        (Ebw, "e", 0),
        (Ebw, "toward", "mmi"),
        (Lsaf, "tau", -1),
        (Gis, "feature_count", float("nan")),
        (Rprop, "first_step", "big"),
        (Rprop, "growth", 0.9),
        (Lbfgs, "history", 2.5),
        (HeavyBall, "momentum", 1),
        (Sgd, "longest", 0),
        (Coordinate, "fraction", 0),
    ],
)
def test_a_bad_setting_is_refused_by_name(optimizer, name, value):
    with pytest.raises(InputError, match=f"optimizer.{name} is"):
        optimizer(**{name: value})
