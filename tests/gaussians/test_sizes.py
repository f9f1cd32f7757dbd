"""Allocation, splitting and merging."""

from itertools import combinations

import numpy as np
import pytest

from asrcov.gaussians import (
    DiagonalGaussians,
    Layout,
    Mixtures,
    Posteriors,
    Stats,
    allocate,
    merge,
    split,
)


def test_sizes_follow_the_fifth_root_of_the_counts():
    assert allocate(1e3 * np.array([1, 2, 3, 10]) ** 5, 32).tolist() == [2, 4, 6, 20]


@pytest.mark.parametrize("total", [1, 50, 51, 333, 10**6])
def test_the_total_is_reached_where_data_allows(total):
    counts = np.random.default_rng(0).choice([0, 15, 70, 500, 9000], 50)
    caps = np.maximum(counts // 20, 1)
    sizes = allocate(counts, total, min_count=20)
    assert sizes.sum() == np.clip(total, 50, caps.sum())
    assert ((sizes >= 1) & (sizes <= caps)).all()


def test_present_sizes_can_bound_the_allocation():
    counts, present = np.full(3, 1e4), np.array([8, 1, 3])
    assert allocate(counts, 14, at_least=present).tolist() == [8, 3, 3]
    assert allocate(counts, 9, at_most=present).tolist() == [5, 1, 3]


def test_splitting_halves_the_heaviest_and_keeps_each_states_mean():
    means = np.random.default_rng(1).normal(size=(4, 20))
    gaussians = DiagonalGaussians(means, np.full((4, 20), 4.0))
    mixtures = Mixtures(Layout.of([2, 2]), np.log([0.2, 0.8, 0.5, 0.5]), gaussians)
    grown = split(mixtures, np.array([5, 1]))
    weights = np.exp(grown.log_weights)
    np.testing.assert_allclose(weights, [0.2] * 5 + [0.5] * 2)
    np.testing.assert_allclose(weights[:5] @ grown.gaussians.means[:5], [0.2, 0.8] @ means[:2])
    assert len(np.unique(grown.gaussians.means.round(6), axis=0)) == 7


def test_merging_equals_a_greedy_search_on_the_frames():
    random, layout = np.random.default_rng(2), Layout.of([8, 2, 6])
    owners = random.integers(16, size=800)
    features = (random.normal(size=(16, 3))[owners] + random.normal(size=(800, 3))).astype("f")
    stats = Stats.of(layout, features, Posteriors(np.arange(800), owners, np.ones(800)), full=False)

    def cost(*parts):
        frames = np.concatenate(parts)
        return len(frames) * np.log(frames.var(axis=0, dtype=float)).sum()

    expected = []
    for state, size in enumerate([3, 2, 1]):
        parts = [features[owners == g] for g in np.flatnonzero(layout.states == state)]
        while len(parts) > size:
            _, a, b = min(
                (cost(x, y) - cost(x) - cost(y), a, b)
                for (a, x), (b, y) in combinations(enumerate(parts), 2)
            )
            parts[a] = np.concatenate([parts[a], parts.pop(b)])
        expected += [part.mean(axis=0, dtype=float) for part in parts]
    merged = merge(stats, np.array([3, 5, 1]))
    np.testing.assert_allclose(merged.gaussians.means, expected)
