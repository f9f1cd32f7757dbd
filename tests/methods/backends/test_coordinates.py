"""Every family's coordinates, against densities written out in full."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asrcov.gaussians import (
    Layout,
    Mixtures,
    Posteriors,
    Stats,
)
from asrcov.methods.backends import matrices as subspace
from tests.choices import BACKEND_VARIANTS

LAYOUT = Layout.of([2, 1, 3], phones=[0, 1, 0])
RANDOM = np.random.default_rng(0)
SOURCES = RANDOM.integers(6, size=1200)
ROOTS = (np.eye(4) + 0.15 * RANDOM.normal(size=(6, 4, 4)) + 0.2) * [[0.1], [1], [3], [20]]
FEATURES = (5 + ROOTS[SOURCES] @ RANDOM.normal(size=(1200, 4, 1)))[:, :, 0].astype(np.float32)
SIGNED = RANDOM.normal(size=1200)

every_backend = pytest.mark.parametrize("name", BACKEND_VARIANTS)


def statistics(weights, full=True):
    return Stats.of(LAYOUT, FEATURES, Posteriors(np.arange(1200), SOURCES, weights), full)


@cache
def trained(name):
    stats = statistics(np.ones(1200))
    return Mixtures.from_stats(stats).reestimate(BACKEND_VARIANTS[name], stats)


def objective(gaussians):
    covariances = gaussians.full_covariances()
    residuals = FEATURES - gaussians.means[SOURCES]
    distances = np.einsum("ti,tij,tj->t", residuals, np.linalg.inv(covariances)[SOURCES], residuals)
    return -0.5 * SIGNED @ (distances + np.linalg.slogdet(covariances)[1][SOURCES])


def assert_gradient_is_right(coordinates, stats):
    vector = 0.3 * np.random.default_rng(1).normal(size=coordinates.size)
    differences = [
        objective(coordinates.gaussians(vector + step))
        - objective(coordinates.gaussians(vector - step))
        for step in 1e-5 * np.eye(coordinates.size)
    ]
    expected = np.array(differences) / 2e-5
    assert_allclose(coordinates.gradient(vector, stats), expected, rtol=1e-5, atol=1e-4)


@every_backend
def test_gradient_matches_finite_differences_away_from_zero(name):
    stats = statistics(SIGNED, BACKEND_VARIANTS[name].full_statistics)
    assert_gradient_is_right(trained(name).gaussians.coordinates(), stats)


def test_gradient_is_right_where_gaussians_share_a_whitener(monkeypatch):
    monkeypatch.setattr(subspace, "_MOST_WHITENERS", 2)
    assert_gradient_is_right(trained("spam").gaussians.coordinates(), statistics(SIGNED))


@every_backend
def test_zero_is_the_model_and_far_vectors_are_positive_definite(name):
    model = trained(name).gaussians
    coordinates = model.coordinates()
    same = coordinates.gaussians(np.zeros(coordinates.size))
    assert type(same) is type(model)
    assert_allclose(same.means, model.means)
    assert_allclose(same.covariances(), model.covariances(), rtol=1e-8, atol=1e-12)
    for vector in 3 * np.random.default_rng(2).normal(size=(10, coordinates.size)):
        np.linalg.cholesky(coordinates.gaussians(vector).full_covariances())


@every_backend
def test_an_entry_moves_only_its_owner(name):
    model = trained(name).gaussians
    coordinates = model.coordinates()
    for owner, step in zip(coordinates.owners, np.eye(coordinates.size), strict=True):
        moved = coordinates.gaussians(step)
        change = np.abs(moved.full_covariances() - model.full_covariances()).sum(axis=(1, 2))
        changed = np.flatnonzero(change + np.abs(moved.means - model.means).sum(axis=1) > 1e-7)
        assert changed.tolist() == [owner] or (owner == -1 and len(changed) > 1)


@pytest.mark.parametrize("name", ["diag", "full", "spam", "emllt", "semitied_phone"])
def test_fisher_information_is_the_identity(name):
    """It is the curvature of the likelihood of the model's own statistics."""
    coordinates = trained(name).gaussians.coordinates()
    stats = trained(name).expected_stats(np.ones(6), full=True)
    units = np.eye(coordinates.size)
    curvature = [coordinates.gradient(-1e-5 * unit, stats) / 1e-5 for unit in units]
    assert_allclose(curvature, units, atol=1e-3)
