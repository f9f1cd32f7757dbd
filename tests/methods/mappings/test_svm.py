from dataclasses import replace

import numpy as np
import pytest

from asrcov.base import InputError
from asrcov.base.records import decode, encode
from asrcov.gaussians import Diagonal, Occupancies, Posteriors
from asrcov.methods.backends.full import Full
from asrcov.methods.mappings.svm import Environments, VectorMapping
from asrcov.transforms import direct_gradient

FORMS = pytest.mark.parametrize("form", [1, 2, 3, 4, 5])


def random_mapping(world, form, features):
    mapping = VectorMapping.identity(form, Environments.train([features], 1, 5))
    parameters = world.random.normal(size=mapping.parameters.shape)
    parameters[:, :, : mapping.matrix_columns] *= 0.1
    return replace(mapping, parameters=parameters)


def log_likelihood(mixtures, view, states):
    scores = mixtures.score_pairs(view.features, np.arange(len(states)), states)
    return scores.mean(dtype=np.float64) + view.log_determinant


def align(mixtures, view, states):
    return mixtures.posteriors(view.features, Occupancies.of_alignment(states))


def test_environments_are_planted_conditions(world):
    conditions = [(1.0, 0.0), (1.0, 9.0), (0.2, 0.0)]

    def utterances():
        return [[s * world.sample(80)[0] + b for _ in range(10)] for s, b in conditions]

    environments = Environments.train([u for group in utterances() for u in group], 3, 4)
    chosen = [{environments.select(one) for one in group} for group in utterances()]
    assert sorted(map(sorted, chosen)) == [[0], [1], [2]]


def test_scarce_data_gives_fewer_environments_and_a_warning(world, caplog):
    features, posteriors = world.sample(3)
    environments = Environments.train([features, features[:0]])
    assert "only 1 of 8" in caplog.text
    mapping = VectorMapping.identity(4, environments)
    mapping = mapping.reestimate(
        mapping.statistics(world.mixtures, [mapping.view(features)], [posteriors])
    )
    assert np.isfinite(mapping.parameters).all()
    assert mapping.view(features[:0]).features.shape == (0, 4)
    with pytest.raises(InputError, match="svm1 to svm5"):
        VectorMapping.identity(6, environments)


@FORMS
def test_each_form_follows_its_equation_and_is_stored(world, form):
    features, _ = world.sample(300)
    mapping, arrays = random_mapping(world, form, features), []
    regions, parameters = mapping.environments.regions[0], mapping.parameters[0]
    squares = (features[:, None] - regions.means) ** 2 / regions.variances
    joint = regions.weights * np.exp(-(squares + np.log(regions.variances)).sum(axis=2) / 2)
    soft, hard = joint / joint.sum(axis=1, keepdims=True), np.eye(5)[joint.argmax(axis=1)]
    weights = {1: soft, 2: hard, 3: np.ones((300, 1)), 4: soft, 5: hard}[form]
    expected = features + weights @ parameters[:, -weights.shape[1] :].T
    if form >= 3:
        expected += (features - regions.centre) @ parameters[:, :4].T
    loaded = decode(encode(mapping, arrays), arrays)
    np.testing.assert_allclose(loaded.view(features).features, expected, atol=1e-3)


@FORMS
def test_each_form_recovers_a_distortion_of_its_own_form(world, form):
    # The likelihood has no Jacobian for the soft weights, which biases their ML estimate in
    # proportion to the Gaussians' variance. Narrow Gaussians leave only the planted distortion.
    world = world.narrowed(0.02)
    clean, posteriors = world.sample(4000)
    planted = random_mapping(world, form, clean)
    # Wide regions make the soft forms smooth enough to invert by iteration.
    regions = planted.environments.regions[0]
    regions = replace(regions, variances=np.full_like(regions.variances, 12.0))
    planted = VectorMapping(form, Environments((regions,)), planted.parameters / 2)
    distorted = clean
    for _ in range(30):
        distorted = distorted + clean - planted.view(distorted).features
    exact = np.abs(planted.view(distorted).features - clean).max(axis=1) < 1e-3
    posteriors = replace(posteriors, weights=exact * 1.0)
    mapping = VectorMapping.identity(form, planted.environments)
    mapping = mapping.reestimate(
        mapping.statistics(world.mixtures, [mapping.view(distorted)], [posteriors])
    )
    before, after = (
        np.abs(x - clean)[exact].mean() for x in (distorted, mapping.view(distorted).features)
    )
    assert exact.mean() > 0.8
    assert after < 0.05 * before


@FORMS
def test_joint_training_never_lowers_the_likelihood(world, form):
    utterances, alignments = [], []
    for matrix, bias in (world.distortion(), world.distortion()):
        for _ in range(3):
            clean, posteriors = world.sample(300)
            utterances.append(clean @ matrix.T + 5 * bias)
            alignments.append(posteriors.gaussians // 2)
    mapping = VectorMapping.identity(form, Environments.train(utterances, 2, 4))
    floors = {"variance_floor": 1e-6, "min_count": 6.0}
    backend = Full(tau=0, **floors) if world.full else Diagonal(**floors)
    mixtures, history = world.mixtures, []
    for iteration in range(8):
        pairs = [(mapping.view(u), s) for u, s in zip(utterances, alignments, strict=True)]
        history.append(np.mean([log_likelihood(mixtures, *pair) for pair in pairs]))
        if iteration % 2:
            features = np.concatenate([view.features for view, _ in pairs])
            occupancies = Occupancies.of_alignment(np.concatenate(alignments))
            stats = mixtures.accumulate(features, occupancies, world.full)
            mixtures = mixtures.reestimate(backend, stats)
        else:
            views, posteriors = [v for v, _ in pairs], [align(mixtures, *pair) for pair in pairs]
            single = mapping.statistics(mixtures, views[:1], posteriors[:1])
            added = mapping.reestimate(
                single + mapping.statistics(mixtures, views[1:], posteriors[1:])
            )
            mapping = mapping.reestimate(mapping.statistics(mixtures, views, posteriors))
            np.testing.assert_allclose(added.parameters, mapping.parameters, atol=1e-2)
    assert np.all(np.diff(history) > -1e-5)
    assert history[-1] > history[0] + 1


@FORMS
@pytest.mark.parametrize("matrix_prior", [None, 0.0])
def test_online_adaptation_never_lowers_the_likelihood(world, form, matrix_prior):
    clean, posteriors = world.sample(150)
    view = random_mapping(world, form, world.sample(1000)[0]).view(clean + 1)
    states, history = posteriors.gaussians // 2, []
    for _ in range(4):
        history.append(log_likelihood(world.mixtures, view, states))
        view = view.adapted(world.mixtures, align(world.mixtures, view, states), 0.0, matrix_prior)
    assert np.all(np.diff(history) > -1e-3)
    assert history[1] > history[0] + 0.5


@FORMS
def test_online_adaptation_reaches_the_optimum_and_keeps_no_state(world, form):
    features, posteriors = world.sample(200)
    mapping, posteriors = random_mapping(world, form, features), world.soften(posteriors)
    trained, first = mapping.parameters.copy(), mapping.matrix_columns
    once = mapping.view(features).adapted(world.mixtures, posteriors)
    twice = once.adapted(world.mixtures, world.sample(200)[1]).adapted(world.mixtures, posteriors)
    np.testing.assert_array_equal(twice.features, once.features)
    np.testing.assert_array_equal(mapping.parameters, trained)
    np.testing.assert_array_equal(once.parameters[:, :first], trained[0, :, :first])
    before, after = (
        view.gradient(direct_gradient(world.mixtures, view.features, posteriors)).total[..., first:]
        for view in (mapping.view(features), once)
    )
    assert np.abs(after).max() < 1e-3 * np.abs(before).max()


@pytest.mark.parametrize(("form", "matrix_prior"), [(2, None), (5, None), (5, 50.0)])
def test_an_empty_region_keeps_its_trained_bias(world, form, matrix_prior):
    features, posteriors = world.sample(400)
    view = random_mapping(world, form, features).view(features)
    kept = np.flatnonzero(view.inputs[:, -1] == 0)
    posteriors = Posteriors(kept, posteriors.gaussians[kept], np.ones(len(kept)))
    adapted = view.adapted(world.mixtures, posteriors, 0.0, matrix_prior).parameters
    trained = view.mapping.reestimate(
        view.mapping.statistics(world.mixtures, [view], [posteriors])
    ).parameters[0]
    for parameters in (adapted, trained):
        np.testing.assert_array_equal(parameters[:, -1], view.parameters[:, -1])
        assert np.all(parameters[:, -5:-1] != view.parameters[:, -5:-1])


def test_priors_weigh_as_frames(world):
    features, posteriors = world.sample(100)
    view = random_mapping(world, 5, features).view(features)
    free, held, rigid, loose = (
        view.adapted(world.mixtures, posteriors, *priors).parameters - view.parameters
        for priors in [(0.0,), (10.0,), (0.0, 1e9), (0.0, 10.0)]
    )
    counts = view.inputs[:, 4:].sum(axis=0)
    np.testing.assert_allclose(held[:, 4:], free[:, 4:] * counts / (counts + 10), atol=1e-5)
    np.testing.assert_allclose(rigid, free, atol=0.01)
    assert np.abs(loose[:, :4]).max() > 0.02


@FORMS
def test_the_gradient_matches_finite_differences_and_a_step_climbs(world, slope, form):
    features, posteriors = world.sample(200)
    mapping = random_mapping(world, form, features)
    posteriors = replace(posteriors, weights=world.random.normal(size=200))
    view, direction = mapping.view(features), world.random.normal(size=mapping.parameters.shape)
    gradient = view.gradient(direct_gradient(world.mixtures, view.features, posteriors))

    def objective(parameters):
        moved = replace(mapping, parameters=parameters).view(features)
        return world.objective(moved.features, posteriors)

    expected = slope(lambda step: objective(mapping.parameters + step * direction), 0.1)
    assert np.sum((gradient + gradient).total * direction) == pytest.approx(2 * expected, rel=1e-3)
    assert objective(mapping.stepped(gradient, 0.1).parameters) > objective(mapping.parameters)
