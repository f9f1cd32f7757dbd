"""The one-pass diagonal statistics, at sizes on both sides of every tile's edge."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from asrcov.gaussians import DiagonalGaussians, Layout, Mixtures, Occupancies


@pytest.mark.parametrize("dim", [1, 7, 8, 39])
def test_statistics_far_from_the_origin_equal_float64s(dim):
    random, layout = np.random.default_rng(dim), Layout.of([1, 6, 7, 20, 2, 3])
    means, variances = 500 + random.normal(size=(39, dim)), random.uniform(1, 2, (39, dim))
    log_weights = -np.log(layout.sizes)[layout.states]
    mixtures = Mixtures(layout, log_weights, DiagonalGaussians(means, variances))
    states = random.permutation(np.repeat(np.arange(6), [1, 16, 17, 200, 0, 64]))
    features = np.float32(500 + random.normal(size=(len(states), dim)))
    stats = mixtures.accumulate(features, Occupancies.of_alignment(states), full=False)

    values = features.astype(np.float64)
    terms = (values[:, None] - means) ** 2 / variances + np.log(2 * np.pi * variances)
    joint = np.where(layout.states == states[:, None], log_weights - terms.sum(2) / 2, -np.inf)
    shares, seen = softmax(joint, axis=1).T, stats.counts > 1
    np.testing.assert_allclose(stats.counts, shares.sum(axis=1), atol=1e-3)
    np.testing.assert_allclose(layout.state_totals(stats.counts), np.bincount(states), rtol=1e-12)
    for gaussian in np.flatnonzero(seen):
        mean = np.average(values, axis=0, weights=shares[gaussian])
        variance = np.average((values - mean) ** 2, axis=0, weights=shares[gaussian])
        np.testing.assert_allclose(stats.means()[gaussian], mean, atol=1e-4, rtol=0)
        np.testing.assert_allclose(stats.variances()[gaussian], variance, atol=1e-4)
    assert stats.log_likelihood == pytest.approx(logsumexp(joint, axis=1).sum(), rel=1e-5)
