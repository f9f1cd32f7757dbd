"""Full and SPAM estimates against closed forms, planted models and scipy's optimiser."""

import numpy as np
import pytest
from scipy.linalg import eigvalsh
from scipy.optimize import minimize

from asrcov.base import InputError
from asrcov.gaussians import Diagonal, Layout, Mixtures, Posteriors, Stats
from asrcov.gaussians.symmetric import invert, pack, unpack
from asrcov.methods.backends.full import Full, FullGaussians
from asrcov.methods.backends.spam import Spam, SpamGaussians

DIM = 5
UNITS = np.geomspace(0.2, 5, DIM)


def random_covariances(size, seed=0):
    roots = np.eye(DIM) + 0.15 * np.random.default_rng(seed).normal(size=(size, DIM, DIM))
    return roots @ roots.mT * np.outer(UNITS, UNITS)


def exact(covariances, counts=1000.0):
    """Return statistics with exactly these covariances, two Gaussians to a state."""
    size = len(covariances)
    gaussians = FullGaussians.from_moments(np.zeros((size, DIM)), covariances)
    mixtures = Mixtures(Layout.of([2] * (size // 2)), np.zeros(size), gaussians)
    return mixtures.expected_stats(np.broadcast_to(counts, size), full=True)


def drawn(covariances, frames):
    size = len(covariances)
    noise = np.random.default_rng(1).normal(size=(size, frames, DIM))
    features = (noise @ np.linalg.cholesky(covariances).mT).reshape(-1, DIM)
    rows = np.arange(size * frames)
    posteriors = Posteriors(rows, rows // frames, np.ones(len(rows)))
    return Stats.of(Layout.of([1] * size), features, posteriors, full=True)


def cold(backend, stats):
    return backend.estimate(stats, Mixtures.from_stats(stats).gaussians)


def objective(gaussians, stats):
    covariances = gaussians.full_covariances()
    traces = np.linalg.solve(covariances, stats.covariances()).trace(0, 1, 2)
    return -0.5 * np.average(np.linalg.slogdet(covariances)[1] + traces, weights=stats.counts)


def distance(first, second):
    """Return the largest relative difference of variance in any direction."""
    return max(np.abs(eigvalsh(a, b) - 1).max() for a, b in zip(first, second, strict=True))


def test_packed_inverses_equal_numpys_and_flag_what_is_not_definite():
    matrices = random_covariances(70)
    matrices[3] -= 1.001 * np.linalg.eigvalsh(matrices[3])[0] * np.eye(DIM)
    assert pack(matrices[0]) @ pack(matrices[1]) == pytest.approx(np.vdot(*matrices[:2]))
    inverses, log_determinants = invert(pack(matrices))
    definite = np.arange(70) != 3
    np.testing.assert_allclose(unpack(inverses)[definite], np.linalg.inv(matrices)[definite])
    expected = np.where(definite, np.linalg.slogdet(matrices)[1], -np.inf)
    np.testing.assert_allclose(log_determinants, expected)


def test_smoothing_scales_the_off_diagonal_by_count_over_tau_plus_count():
    covariances = random_covariances(2)
    smoothed = cold(Full(tau=100), exact(covariances, [100.0, 300.0])).covariances()
    factors = np.where(np.eye(DIM), 1, np.array([0.5, 0.75])[:, None, None])
    np.testing.assert_allclose(smoothed, covariances * factors)


def test_smoothing_toward_the_state_uses_its_pooled_covariance():
    covariances = random_covariances(4)
    stats = exact(covariances, [9.0, 9.0, 100.0, 300.0])
    pooled = (covariances[2] + 3 * covariances[3]) / 4 * np.where(np.eye(DIM), 1, 0.8)
    smoothed = cold(Full(tau=100, target="state"), stats).covariances()
    np.testing.assert_allclose(smoothed[2], (covariances[2] + pooled) / 2)


def test_the_floor_raises_only_the_directions_below_it():
    stats = drawn(random_covariances(20), frames=4)
    floor = 0.01 * stats.pooled().covariances()[0]
    estimates = cold(Full(tau=0), stats).covariances()
    for sample, estimate in zip(stats.covariances(), estimates, strict=True):
        expected = np.maximum(eigvalsh(sample, floor), 1)
        np.testing.assert_allclose(eigvalsh(estimate, floor), expected)


@pytest.mark.parametrize("update", ["newton", "povey"])
def test_a_complete_basis_gives_the_full_solution(update):
    stats = exact(random_covariances(30))
    spam = cold(Spam(basis_size=80, update=update, tau=50), stats)
    assert len(spam.basis) == 15
    assert distance(spam.covariances(), cold(Full(tau=50), stats).covariances()) < 1e-4


@pytest.mark.parametrize(("update", "tolerance"), [("newton", 2e-3), ("povey", 2e-2)])
def test_the_diagonal_basis_gives_the_diagonal_solution(update, tolerance):
    stats = exact(random_covariances(30))
    elsewhere = SpamGaussians.from_diagonal(cold(Diagonal(), exact(random_covariances(30, seed=5))))
    spam = Spam(basis_size=DIM, optimize_basis=False, update=update, tau=0).estimate(
        stats, elsewhere
    )
    assert distance(spam.covariances(), cold(Diagonal(), stats).full_covariances()) < tolerance


@pytest.mark.parametrize("update", ["newton", "povey"])
def test_coefficients_are_those_that_scipy_finds(update):
    stats = exact(random_covariances(30))
    spam = cold(Spam(basis_size=6, update=update, tau=0), stats)
    for start, sample in zip(spam.coefficients[:5], stats.covariances(), strict=False):

        def loss(coefficients, sample=sample):
            precision = np.tensordot(coefficients, spam.basis, 1)
            values = np.maximum(np.linalg.eigvalsh(precision), 1e-100)
            return 0.5 * (np.vdot(precision, sample) - np.log(values).sum())

        assert loss(start) - minimize(loss, start).fun < 1e-4


@pytest.mark.parametrize("pca", ["precisions", "covariances"])
def test_each_basis_step_raises_its_objective(pca):
    stats = exact(random_covariances(24))  # Fewer than DIM², so the basis sees them all.
    backends = [Spam(basis_size=4, pca=pca, optimize_basis=False, tau=0)]
    backends += [Spam(basis_size=4, pca=pca, basis_iterations=steps, tau=0) for steps in (1, 2)]
    assert np.diff([objective(cold(backend, stats), stats) for backend in backends]).min() > 0


def test_spam_and_full_recover_planted_covariances():
    weights = np.random.default_rng(3).uniform(0.1, 1, (20, 3))
    planted = np.linalg.inv(np.tensordot(weights, np.linalg.inv(random_covariances(3)), 1))
    stats = drawn(planted, frames=10_000)
    spam = distance(cold(Spam(basis_size=3, tau=0), stats).covariances(), planted)
    assert spam < distance(cold(Full(tau=0), stats).covariances(), planted) < 0.08


def test_a_larger_family_fits_at_least_as_well_as_its_start():
    stats = exact(random_covariances(60), np.geomspace(20, 2000, 60))
    gaussians = cold(Diagonal(), stats)
    for backend in (
        Spam(basis_size=5, tau=0),
        Spam(basis_size=5, tau=0),
        Spam(basis_size=9, tau=0),
        Full(tau=0),
    ):
        before, gaussians = objective(gaussians, stats), backend.estimate(stats, gaussians)
        assert objective(gaussians, stats) > before - 1e-6


def test_a_basis_that_suits_only_the_largest_gaussians_is_not_taken():
    covariances = random_covariances(200) * np.eye(DIM)
    covariances[: DIM**2] = 0.7 * covariances[0] + 0.3 * random_covariances(DIM**2)
    covariances[DIM**2 :] *= np.random.default_rng(4).lognormal(size=(175, DIM, 1))
    stats = exact(covariances, np.linspace(1000, 900, 200))
    diagonal = objective(cold(Diagonal(variance_floor=1e-6), stats), stats)
    spam = objective(cold(Spam(basis_size=DIM, variance_floor=1e-6, tau=0), stats), stats)
    assert spam > diagonal - 1e-4


@pytest.mark.parametrize(
    "setting",
    [
        {"basis_size": 0},
        {"pca": "x"},
        {"update": "x"},
        {"tau": -1},
        {"target": "x"},
        {"min_count": 0},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=f"backend.{next(iter(setting))}"):
        Spam(**setting)
