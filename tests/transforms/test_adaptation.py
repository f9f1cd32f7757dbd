from dataclasses import replace

import numpy as np
import pytest

from asrcov.base import InputError
from asrcov.gaussians import Mixtures, Posteriors, Stats
from asrcov.methods.backends.emllt import Emllt
from asrcov.methods.backends.facilt import Facilt
from asrcov.methods.backends.full import FullGaussians
from asrcov.methods.backends.semitied import SemiTied
from asrcov.methods.backends.spam import Spam
from asrcov.transforms import (
    Backoff,
    FmllrStats,
    RegressionTree,
    adapt_means,
    adapt_means_diagonally,
    estimate_bias,
    estimate_fmllr,
)


def test_fmllr_undoes_a_known_distortion(world):
    matrix, bias = world.distortion()
    stats = []
    for _ in range(2):
        clean, posteriors = world.sample(8000)
        distorted = clean @ matrix.T + bias
        stats.append(FmllrStats.of(world.mixtures, distorted, posteriors))
    transform, kind = estimate_fmllr(stats[0] + stats[1], Backoff(prior=0))
    assert kind == "full"
    np.testing.assert_allclose(transform.matrix @ matrix, np.eye(4), atol=0.01)
    np.testing.assert_allclose(transform(distorted), clean, atol=0.15)


@pytest.mark.parametrize(("frames", "expected"), [(600, "full"), (100, "diagonal"), (9, "bias")])
def test_each_kind_of_fmllr_is_a_stationary_point(world, slope, frames, expected):
    clean, posteriors = world.sample(frames)
    distorted, posteriors = clean @ world.distortion()[0].T, world.soften(posteriors)
    stats = FmllrStats.of(world.mixtures, distorted, posteriors)
    transform, kind = estimate_fmllr(stats, Backoff(prior=0))
    free = {"full": np.ones((4, 4)), "diagonal": np.eye(4), "bias": np.zeros((4, 4))}[expected]
    turn, shift = free * world.random.normal(size=(4, 4)), world.random.normal(size=4)

    def objective(matrix, bias, step):
        moved = distorted @ matrix.T + bias + step * ((distorted - 10) @ turn.T + shift)
        jacobian = np.linalg.slogdet(matrix + step * turn)[1]
        return world.objective(moved, posteriors) / frames + jacobian

    assert kind == expected
    assert not np.any((transform.matrix - np.eye(4)) * (1 - free))
    assert abs(slope(lambda step: objective(np.eye(4), 0, step))) > 0.3
    assert abs(slope(lambda step: objective(transform.matrix, transform.bias, step))) < 0.005


def test_the_prior_holds_the_matrix_but_not_the_bias(world):
    clean, posteriors = world.sample(600)
    matrix, bias = world.distortion()
    distorted = clean @ matrix.T + bias
    stats = FmllrStats.of(world.mixtures, distorted, posteriors)
    held, _ = estimate_fmllr(stats, Backoff(prior=1e9))
    np.testing.assert_allclose(held.matrix, np.eye(4), atol=1e-4)
    shift = estimate_bias(world.mixtures, distorted, posteriors).bias
    np.testing.assert_allclose(held.bias, shift, atol=1e-3)


def test_degenerate_audio_falls_back(world):
    features, posteriors = world.sample(1000)
    constant = FmllrStats.of(world.mixtures, np.full_like(features, -3.7), posteriors)
    assert estimate_fmllr(constant, Backoff(prior=0))[1] == "bias"
    assert np.isfinite(estimate_fmllr(constant)[0].log_determinant)
    nothing = Posteriors(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    assert estimate_fmllr(FmllrStats.of(world.mixtures, features, nothing))[1] == "none"
    assert not estimate_bias(world.mixtures, features, nothing).bias.any()
    assert adapt_means(world.mixtures, None, features, nothing) == (world.mixtures, "none")
    with pytest.raises(InputError, match="prior is -1"):
        Backoff(prior=-1)


def test_stochastic_matching_undoes_a_shift(world):
    clean, posteriors = world.sample(5000)
    shift = world.distortion()[1]
    found = estimate_bias(world.mixtures, clean + shift, posteriors)
    np.testing.assert_allclose(found.bias, -shift, atol=0.05)


def test_mllr_recovers_a_different_distortion_in_each_class(world):
    means = world.mixtures.gaussians.means + np.repeat([0, 40], 8)[:, None]
    mixtures = world.mixtures.with_means(means)
    tree = RegressionTree.of(mixtures, classes=2)
    assert sorted(tree.members[1:].tolist()) == [[False] * 8 + [True] * 8, [True] * 8 + [False] * 8]
    planted = np.vstack([half @ world.distortion()[0].T for half in np.split(means, 2)])
    features, posteriors = world.sample(20000, planted)
    adapted, kind = adapt_means(mixtures, tree, features, posteriors, Backoff(prior=0))
    assert kind == "full"
    np.testing.assert_allclose(adapted.gaussians.means, planted, atol=0.1)


def test_mllr_backs_off_to_the_root_and_reaches_its_optimum(world, slope):
    means = world.mixtures.gaussians.means
    features, posteriors = world.sample(520, means @ world.distortion()[0].T)
    posteriors = world.soften(posteriors)
    tree = RegressionTree.of(world.mixtures, classes=100)
    assert len(tree.members) == 31
    backoff = Backoff(full_frames=500, prior=0)
    adapted, kind = adapt_means(world.mixtures, tree, features, posteriors, backoff)
    direction = (means - 10) @ world.random.normal(size=(4, 4)) + 1

    def objective(step):
        moved = adapted.gaussians.with_means(adapted.gaussians.means + step * direction)
        return world.objective(features, posteriors, moved) / 520

    assert kind == "full"
    assert abs(slope(objective)) < 1e-3


def test_diagonal_mllr_recovers_scales_and_biases(world):
    planted = world.mixtures.gaussians.means * [0.8, 1.1, 1.3, 0.9] + [1, -2, 0, 3]
    adapted, kind = adapt_means_diagonally(world.mixtures, *world.sample(8000, planted))
    assert kind == "diagonal"
    np.testing.assert_allclose(adapted.gaussians.means, planted, atol=0.1)
    assert adapt_means_diagonally(world.mixtures, *world.sample(10))[1] == "bias"


@pytest.mark.parametrize("backend", [Spam(basis_size=6), SemiTied(), Emllt(basis_size=6), Facilt()])
def test_a_constrained_model_adapts_as_its_full_covariance_twin(world, backend):
    features, posteriors = world.sample(1500)
    stats = Stats.of(world.mixtures.layout, features, posteriors, full=True)
    model = Mixtures.from_stats(stats).reestimate(backend, stats)
    twin = FullGaussians.from_moments(model.gaussians.means, model.gaussians.full_covariances())
    distorted = features @ world.distortion()[0].T
    models = (model, replace(model, gaussians=twin))
    ours, expected = (estimate_fmllr(FmllrStats.of(m, distorted, posteriors))[0] for m in models)
    np.testing.assert_allclose(ours(distorted), expected(distorted), atol=1e-3)
    ours, expected = (adapt_means(m, None, distorted, posteriors)[0].gaussians for m in models)
    assert type(ours) is type(model.gaussians)
    np.testing.assert_allclose(ours.means, expected.means, atol=1e-3)
