"""What every covariance family must do."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from asrcov.base.records import decode, encode
from asrcov.gaussians import (
    Layout,
    Mixtures,
    Occupancies,
    Posteriors,
    Stats,
)
from tests.choices import BACKEND_VARIANTS, UNSMOOTHED

LAYOUT = Layout.of([1, 3, 2, 4, 1, 2], phones=[0, 0, 1, 2, 1, 0], arcs=[0, 1, 0, 0, 1, 1])
DIM = 5

every_backend = pytest.mark.parametrize("name", BACKEND_VARIANTS)


@cache
def data():
    """Correlated features far from the origin, and the Gaussian that each frame came from."""
    random = np.random.default_rng(0)
    size = len(LAYOUT.states)
    sources = random.integers(size, size=3000)
    roots = np.eye(DIM) + 0.2 * random.normal(size=(size, DIM, DIM))
    noise = np.einsum("tij,tj->ti", roots[sources], random.normal(size=(len(sources), DIM)))
    features = noise + 1.5 * random.normal(size=(size, DIM))[sources]
    features = features @ (np.eye(DIM) + 0.3) * np.geomspace(0.1, 10, DIM) + 100
    return features.astype(np.float32), sources


def statistics(features, sources):
    posteriors = Posteriors(np.arange(len(sources)), sources, np.ones(len(sources)))
    return Stats.of(LAYOUT, features, posteriors, full=True)


@cache
def trained(name):
    stats = statistics(*data())
    return Mixtures.from_stats(stats).reestimate(BACKEND_VARIANTS[name], stats)


def weighted_densities(mixtures, features):
    pairs = zip(mixtures.gaussians.means, mixtures.gaussians.full_covariances(), strict=True)
    densities = [multivariate_normal(mean, spread).logpdf(features) for mean, spread in pairs]
    return np.transpose(densities) + mixtures.log_weights


def reference_scores(mixtures, features):
    runs = np.split(weighted_densities(mixtures, features), LAYOUT.offsets[1:-1], axis=1)
    return np.column_stack([logsumexp(run, axis=1) for run in runs])


def assert_scores_equal(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=2e-5, atol=2e-4)


@every_backend
def test_every_way_of_scoring_equals_scipy(name):
    mixtures, features = trained(name), data()[0][:300]
    expected = reference_scores(mixtures, features)
    scores = mixtures.score(features)
    assert scores.dtype == np.float32
    assert scores.flags.c_contiguous
    assert_scores_equal(scores, expected)
    listed = np.array([3, 0, 5, 3])
    assert_scores_equal(mixtures.score(features, listed), expected[:, listed])
    frames, states = np.random.default_rng(1).integers([300, 6], size=(500, 2)).T
    assert_scores_equal(mixtures.score_pairs(features, frames, states), expected[frames, states])


@every_backend
def test_new_means_are_scored_with_the_old_covariances(name):
    mixtures, features = trained(name), data()[0][:50]
    mixtures.score(features)
    moved = mixtures.with_means(mixtures.gaussians.means[::-1] + 0.1)
    np.testing.assert_allclose(moved.gaussians.covariances(), mixtures.gaussians.covariances())
    assert_scores_equal(moved.score(features), reference_scores(moved, features))


@every_backend
def test_statistics_of_signed_occupancies_equal_dense_sums(name):
    mixtures, features = trained(name), data()[0][:200]
    random = np.random.default_rng(2)
    frames, states = random.integers([200, 6], size=(700, 2)).T
    occupancies = Occupancies(frames, states, random.normal(size=700))
    dense = np.zeros((200, 6))
    np.add.at(dense, (frames, states), occupancies.weights)
    scores = reference_scores(mixtures, features)
    shares = np.exp(weighted_densities(mixtures, features) - scores[:, LAYOUT.states])
    shares *= dense[:, LAYOUT.states]
    stats = mixtures.accumulate(features, occupancies, full=False)
    np.testing.assert_allclose(stats.counts, shares.sum(axis=0), atol=1e-3)
    np.testing.assert_allclose(stats.sums, shares.T @ features, atol=0.1)
    assert stats.log_likelihood == pytest.approx((dense * scores).sum(), abs=0.05)


@every_backend
def test_precisions_invert_covariances(name):
    gaussians = trained(name).gaussians
    covariances = gaussians.covariances()
    inverses = 1 / covariances if covariances.ndim == 2 else np.linalg.inv(covariances)
    np.testing.assert_allclose(gaussians.precisions(), inverses, rtol=1e-6, atol=1e-9)


@every_backend
def test_a_saved_or_pickled_model_scores_the_same(name):
    mixtures, features, arrays = trained(name), data()[0][:20], []
    scores = mixtures.score(features)
    for copy in decode(encode(mixtures, arrays), arrays), pickle.loads(pickle.dumps(mixtures)):
        np.testing.assert_array_equal(copy.score(features), scores)


@pytest.mark.parametrize("name", UNSMOOTHED)
def test_em_never_lowers_the_likelihood(name):
    backend, mixtures, (features, sources) = BACKEND_VARIANTS[name], trained(name), data()
    occupancies = Occupancies.of_alignment(LAYOUT.states[sources])
    history = []
    for _ in range(5):
        stats = mixtures.accumulate(features, occupancies, backend.full_statistics)
        history.append(stats.log_likelihood / len(features))
        mixtures = mixtures.reestimate(backend, stats)
    assert np.diff(history).min() > -1e-5  # The rounding of float32 scores.
    assert history[-1] > history[0] + 1e-4


@every_backend
def test_scarce_and_degenerate_data_give_a_proper_model(name):
    features = data()[0][:200].copy()
    sources = np.repeat(np.arange(13), [0, 1, 2, 4, 4, 3, 30, 30, 30, 30, 66, 0, 0])
    features[sources == 6] = features[0]
    features[:, 2] = 7
    stats = statistics(features, sources)
    mixtures = start = Mixtures.from_stats(stats)
    for _ in range(2):
        mixtures = mixtures.reestimate(BACKEND_VARIANTS[name], stats)
        assert np.linalg.eigvalsh(mixtures.gaussians.full_covariances()).min() > 0
        assert np.isfinite(mixtures.score(features)).all()
    scarce = stats.counts < 3
    np.testing.assert_allclose(mixtures.gaussians.means[scarce], start.gaussians.means[scarce])
