"""Full statistics by blocks of states, and an M-step on lent threads, against the plain ways."""

import threading
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import pytest
from scipy.stats import norm

from asrcov.base import archive
from asrcov.gaussians import Diagonal, DiagonalGaussians, Layout, Mixtures, Occupancies, symmetric
from asrcov.hmm import Alignment
from asrcov.methods.backends.facilt import Facilt
from asrcov.methods.backends.full import Full
from asrcov.methods.backends.spam import Spam
from asrcov.parallel import Threads, parallel_map, sharing_threads
from asrcov.training.full_statistics import accumulate_block, full_stats
from asrcov.training.passes import refit, viterbi_expectations
from tests.training.synthetic import corpus, grown


@pytest.mark.parametrize("copies", [1, 19])  # The second has three groups, and empty blocks.
def test_blocks_of_states_give_the_sum_over_shards(work, copies):
    trained = grown(corpus(work), 2, Diagonal(), work)
    first, second = trained.shards
    labels = np.where(first.alignment().states == 4, -1, first.alignment().labels)
    shards = [first.with_alignment(Alignment(labels), work.folder), second]
    trained = replace(trained, shards=sorted(shards * copies, key=lambda shard: shard.number))
    aligned = [(s.features(), Occupancies.of_alignment(s.alignment().states)) for s in shards]
    plain = reduce(add, [trained.mixtures.accumulate(*pair, True) for pair in aligned * copies])
    full, diagonal = (viterbi_expectations(trained, work, full) for full in (True, False))
    for name in ("counts", "sums", "squares"):
        np.testing.assert_allclose(getattr(full.stats, name), getattr(plain, name), atol=1e-3)
    assert full.stats.log_likelihood == pytest.approx(diagonal.stats.log_likelihood, rel=1e-6)
    assert full.visits.tolist() == diagonal.visits.tolist()


@pytest.mark.parametrize("backend", [Full(target="state"), Spam(basis_size=4)])
def test_a_step_of_em_is_the_same_on_any_number_of_threads(work, backend, monkeypatch):
    monkeypatch.setattr(symmetric, "_CHUNK", 4)
    trained = grown(corpus(work), 3, Diagonal(), work)
    with Threads(3) as threads:
        several = refit(trained, backend, replace(work, executor=threads))
    one = refit(trained, backend, work)
    assert archive.stamp_of(several.mixtures) == archive.stamp_of(one.mixtures)


def test_threads_are_used_only_while_they_are_lent():
    def used():
        return set(parallel_map(lambda _: threading.get_ident(), range(4)))

    with Threads(2) as threads:
        with sharing_threads(threads):
            assert threading.get_ident() not in used()
        assert used() == {threading.get_ident()}


@pytest.mark.parametrize("backend", [Full(tau=0), Spam(basis_size=4), Facilt(factors=1)])
def test_any_family_gives_the_sums_of_its_own_scorer(work, backend):
    trained = refit(grown(corpus(work), 3, Diagonal(), work), backend, work)
    aligned = [
        (s.features(), Occupancies.of_alignment(s.alignment().states)) for s in trained.shards
    ]
    plain = reduce(add, [trained.mixtures.accumulate(*pair, True) for pair in aligned])
    fast = full_stats(trained.mixtures, trained.shards, work)
    np.testing.assert_allclose(fast.counts, plain.counts, rtol=1e-4)
    np.testing.assert_allclose(fast.means(), plain.means(), atol=1e-4)
    np.testing.assert_allclose(fast.covariances(), plain.covariances(), atol=1e-4)
    assert fast.log_likelihood == pytest.approx(plain.log_likelihood, rel=1e-5)


def test_narrow_gaussians_far_from_the_origin_keep_their_covariances():
    random, layout = np.random.default_rng(0), Layout.of([1, 1])
    means, states = np.array([[1e3] * 3, [-1e3] * 3]), np.repeat([0, 1], 500)
    features = np.float32(means[states] + 0.1 * random.normal(size=(1000, 3)))
    mixtures = Mixtures(layout, np.zeros(2), DiagonalGaussians(means, np.full((2, 3), 0.01)))
    stats = accumulate_block(mixtures, range(1, 2), features[500:], np.array([0, 500]))
    expected = np.cov(np.float64(features[500:]).T, bias=True)
    np.testing.assert_allclose(stats.covariances()[0], expected, atol=1e-7)
    densities = norm.logpdf(np.float64(features[500:]), -1e3, 0.1)
    assert stats.log_likelihood == pytest.approx(densities.sum(), rel=1e-5)
