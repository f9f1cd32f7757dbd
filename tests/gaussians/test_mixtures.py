"""Layouts, statistics, the scoring kernels and the diagonal M-step, against plain numpy."""

from types import SimpleNamespace

import numpy as np
import pytest

from asrcov.base import InputError
from asrcov.gaussians import (
    Diagonal,
    DiagonalGaussians,
    Layout,
    Mixtures,
    Occupancies,
    Posteriors,
    Stats,
    count_floors,
)
from asrcov.gaussians.scorer import Scorer


def random_mixtures(sizes, dim=4):
    random, layout = np.random.default_rng(0), Layout.of(sizes)
    shape = (len(layout.states), dim)
    gaussians = DiagonalGaussians(random.normal(size=shape), random.uniform(0.3, 2, shape))
    return Mixtures(layout, -np.log(layout.sizes)[layout.states], gaussians)


def test_classes_are_dense_at_every_level():
    layout = Layout.of([2, 1, 1, 1], phones=[7, 7, 3, 7], arcs=[0, 1, 0, 1])
    assert layout.classes("global").tolist() == [0, 0, 0, 0, 0]
    assert layout.classes("phone").tolist() == [1, 1, 1, 0, 1]
    assert layout.classes("arc").tolist() == [1, 1, 2, 0, 2]
    assert layout.classes("state").tolist() == [0, 0, 1, 2, 3]
    assert layout.classes("gaussian").tolist() == [0, 1, 2, 3, 4]
    with pytest.raises(InputError, match="word"):
        layout.classes("word")


def test_statistics_equal_numpys_weighted_moments_and_add():
    random, layout = np.random.default_rng(1), Layout.of([2, 1])
    features = random.normal(5, 2, (900, 3)).astype(np.float32)
    frames, owners, weights = (
        random.permutation(900),
        random.integers(2, size=900),
        random.random(900),
    )
    first, second = (
        Stats.of(layout, features, Posteriors(frames[part], owners[part], weights[part]), full=True)
        for part in (slice(600), slice(600, None))
    )
    stats = first + second
    for gaussian in range(2):
        values, shares = features[frames[owners == gaussian]], weights[owners == gaussian]
        np.testing.assert_allclose(stats.means()[gaussian], np.average(values, 0, shares))
        expected = np.cov(values.T, aweights=shares, bias=True)
        np.testing.assert_allclose(stats.covariances()[gaussian], expected)
    assert not stats.covariances()[2].any()
    diagonal = Stats.of(layout, features, Posteriors(frames, owners, weights), full=False)
    np.testing.assert_allclose(stats.diagonal().squares, diagonal.squares)
    np.testing.assert_allclose((stats - first).squares, second.squares)
    np.testing.assert_allclose(stats.scaled(np.arange(3.0)).squares[1], stats.squares[1])


@pytest.mark.parametrize("full", [False, True])
def test_a_model_is_the_estimate_from_its_expected_statistics(full):
    mixtures = random_mixtures([2, 3])
    estimate = Mixtures.from_stats(mixtures.expected_stats(np.full(5, 40.0), full))
    np.testing.assert_allclose(estimate.gaussians.means, mixtures.gaussians.means)
    np.testing.assert_allclose(estimate.gaussians.variances, mixtures.gaussians.variances)
    np.testing.assert_allclose(estimate.log_weights, mixtures.log_weights)


def test_log_sum_exp_equals_numpys_over_a_wide_range():
    random, starts = np.random.default_rng(2), np.array([0, 1, 3, 40, 47])
    scores = (random.normal(size=(47, 301)) * np.geomspace(1e-3, 1e6, 301)).astype(np.float32)
    given = SimpleNamespace(expand=lambda features, group: features)  # Each weight picks a score.
    scorer = Scorer(
        given, starts, np.eye(47, dtype="f4"), np.empty((47, 0, 0), "f4"), np.zeros(4, int)
    )
    out = scorer.score(scores.T)
    expected = np.logaddexp.reduceat(scores.astype(np.float64), starts[:-1]).T
    np.testing.assert_allclose(out, expected, rtol=2e-7, atol=1e-5)


def test_only_the_wanted_tiles_are_scored():
    random = np.random.default_rng(4)
    mixtures = random_mixtures(range(1, 15))
    features, out = random.normal(size=(300, 4)).astype("f4"), np.full((300, 14), np.nan, "f4")
    wanted = random.random((19, 14)) < 0.3
    Scorer.of(mixtures.layout, mixtures.log_weights, mixtures.gaussians).fill(
        out, features, np.arange(14), wanted
    )
    expected = np.where(wanted.repeat(16, axis=0)[:300], mixtures.score(features), np.nan)
    np.testing.assert_array_equal(out, expected)


def test_scores_agree_across_blocks_and_batches():
    random = np.random.default_rng(3)
    mixtures = random_mixtures([*random.integers(1, 12, 150), 700, 1])
    gaussians, features = mixtures.gaussians, random.normal(size=(270, 4)).astype(np.float32)
    distances = (features[:, None] - gaussians.means) ** 2 / gaussians.variances
    densities = -0.5 * (distances + np.log(2 * np.pi * gaussians.variances)).sum(axis=2)
    starts = mixtures.layout.offsets[:-1]
    expected = np.logaddexp.reduceat(densities + mixtures.log_weights, starts, axis=1)
    np.testing.assert_allclose(mixtures.score(features), expected, atol=1e-4)
    listed = random.permutation(152)
    np.testing.assert_allclose(mixtures.score(features, listed), expected[:, listed], atol=1e-4)
    frames, states = random.integers([270, 152], size=(20_000, 2)).T
    scores = mixtures.score_pairs(features, frames, states)
    np.testing.assert_allclose(scores, expected[frames, states], atol=1e-4)


def test_nothing_to_score_is_no_error_but_a_bad_index_is():
    mixtures, features = random_mixtures([2, 3]), np.zeros((4, 4), np.float32)
    assert mixtures.score(features[:0]).shape == (0, 2)
    assert mixtures.score(features, np.array([], int)).shape == (4, 0)
    unused = Occupancies.of_alignment(np.full(4, -1))
    assert not mixtures.accumulate(features, unused, full=True).counts.any()
    with pytest.raises(IndexError):
        mixtures.score(features, np.array([2]))
    with pytest.raises(IndexError):
        mixtures.score_pairs(features, np.array([-1]), np.array([0]))


def test_floors_hold_and_are_counted():
    mixtures = random_mixtures([3, 2], dim=1)
    features = np.array([[0], [0], [0], [0], [2], [4], [6], [9]], np.float32)
    posteriors = Posteriors(np.arange(8), np.array([0, 0, 0, 0, 1, 1, 1, 2]), np.ones(8))
    stats = Stats.of(mixtures.layout, features, posteriors, full=False)
    new = mixtures.reestimate(Diagonal(), stats)
    expected = [0.01 * features.var(), 8 / 3, *mixtures.gaussians.variances[2:, 0]]
    np.testing.assert_allclose(new.gaussians.variances[:, 0], expected)
    np.testing.assert_allclose(np.exp(new.log_weights), [4 / 8, 3 / 8, 1 / 8, 0.5, 0.5])
    assert count_floors(stats) == {"gaussians_with_too_little_data": 3, "variances_at_the_floor": 1}
    unseen = Mixtures.from_stats(stats).gaussians
    assert (unseen.means[4, 0], unseen.variances[4, 0]) == (features.mean(), features.var())


def test_diagonal_statistics_equal_numpys_for_signed_occupancies():
    random, mixtures = np.random.default_rng(4), random_mixtures([3, 1, 9, 2])
    gaussians, features = mixtures.gaussians, random.normal(size=(200, 4)).astype(np.float32)
    frames, states = random.integers([200, 3], size=(500, 2)).T  # The last state gets nothing.
    weights, values = random.normal(size=500), features[frames].astype(np.float64)
    distances = (values[:, None] - gaussians.means) ** 2 / gaussians.variances
    densities = -0.5 * (distances + np.log(2 * np.pi * gaussians.variances)).sum(axis=2)
    joint = np.exp(densities + mixtures.log_weights) * (mixtures.layout.states == states[:, None])
    shares = joint.T * weights / joint.sum(axis=1)
    stats = mixtures.accumulate(features, Occupancies(frames, states, weights), full=False)
    np.testing.assert_allclose(stats.counts, shares.sum(axis=1), atol=1e-3)
    np.testing.assert_allclose(stats.sums, shares @ values, atol=1e-3)
    np.testing.assert_allclose(stats.squares, shares @ values**2, atol=1e-3)
    assert stats.log_likelihood == pytest.approx(weights @ np.log(joint.sum(axis=1)), abs=1e-3)
