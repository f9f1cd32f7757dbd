"""Semi-tied, EMLLT and FACILT estimates, on covariances that are known."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import FactorAnalysis

from asrcov.base import InputError
from asrcov.gaussians import Diagonal, Layout, Mixtures, Stats
from asrcov.methods.backends import emllt
from asrcov.methods.backends.emllt import Emllt
from asrcov.methods.backends.facilt import Facilt
from asrcov.methods.backends.full import Full
from asrcov.methods.backends.semitied import SemiTied

# These tests are of the maximum-likelihood forms.
SemiTied, Emllt, Facilt = (partial(kind, tau=0) for kind in (SemiTied, Emllt, Facilt))
LAYOUT = Layout.of([3] * 8, phones=[0, 1] * 4, arcs=[0, 0, 1, 1] * 2)
SIZE, DIM = 24, 6
UNFLOORED = {"variance_floor": 1e-9}


def draw(covariances, frames, layout=LAYOUT):
    """Return the statistics of so many simulated frames from each covariance."""
    random = np.random.default_rng(0)
    size, dim, _ = covariances.shape
    rows = random.normal(size=(size, frames, dim)) @ np.linalg.cholesky(covariances).mT
    rows += random.normal(size=(size, 1, dim))
    return Stats(layout, np.full(size, float(frames)), rows.sum(axis=1), rows.mT @ rows)


def facilt_covariances(factors, loadings="phone", noise="gaussian", transform="none"):
    random = np.random.default_rng(1)
    columns = random.normal(size=(SIZE, DIM, factors))[LAYOUT.classes(loadings)]
    roots = np.eye(DIM)
    if transform != "none":
        roots = roots + 0.25 * random.normal(size=(SIZE, DIM, DIM))[LAYOUT.classes(transform)]
    variances = random.lognormal(sigma=0.7, size=(SIZE, 1, DIM))[LAYOUT.classes(noise)]
    return columns @ columns.mT + roots * variances @ roots.mT


def emllt_covariances():
    random = np.random.default_rng(2)
    directions = np.vstack([np.eye(DIM), np.zeros((2, DIM))]) + 0.3 * random.normal(size=(8, DIM))
    return np.linalg.inv(directions.T * random.lognormal(size=(SIZE, 1, 8)) @ directions)


def unstructured(frames=60):
    roots = np.eye(DIM) + 0.3 * np.random.default_rng(3).normal(size=(SIZE, DIM, DIM)) + 0.2
    stats = draw(roots @ roots.mT, frames)
    return stats.scaled(np.geomspace(0.3, 3, SIZE))


def fit(backend, stats, start=None, steps=1):
    gaussians = start or Mixtures.from_stats(stats).gaussians
    for _ in range(steps):
        gaussians = backend.estimate(stats, gaussians)
    return gaussians


def log_likelihood(gaussians, stats):
    """Per frame, without its constant."""
    covariances, offsets = gaussians.full_covariances(), stats.means() - gaussians.means
    scatters = stats.covariances() + offsets[:, :, None] * offsets[:, None, :]
    traces = np.linalg.solve(covariances, scatters).trace(axis1=1, axis2=2)
    return -0.5 * np.average(np.linalg.slogdet(covariances)[1] + traces, weights=stats.counts)


def worst_error(gaussians, truth):
    """The largest relative error of a variance, over all Gaussians and directions."""
    return np.abs(np.linalg.eigvals(np.linalg.solve(truth, gaussians.full_covariances())) - 1).max()


@pytest.mark.parametrize(
    ("backend", "truth"),
    [
        (SemiTied(), facilt_covariances(0, transform="global")),
        (SemiTied(level="phone"), facilt_covariances(0, transform="phone")),
        (Emllt(basis_size=8), emllt_covariances()),
        (Facilt(), facilt_covariances(2)),
        (Facilt(loadings="state", noise="phone"), facilt_covariances(2, "state", "phone")),
        (Facilt(transform="global"), facilt_covariances(2, transform="global")),
        (
            Facilt(factors=1, loadings="global", transform="phone"),
            facilt_covariances(1, "global", transform="phone"),
        ),
    ],
)
def test_a_family_recovers_the_covariances_of_its_own_data(backend, truth):
    stats = draw(truth, 20_000)
    assert worst_error(fit(Diagonal(), stats), truth) > 0.5
    assert worst_error(fit(replace(backend, **UNFLOORED), stats, steps=15), truth) < 0.06


TYINGS = itertools.product(
    ["global", "arc", "gaussian"], ["global", "state", "gaussian"], ["none", "global", "state"]
)


@pytest.mark.parametrize(
    "backend",
    [
        SemiTied(level="arc"),
        Emllt(basis_size=10),
        *(Facilt(loadings=a, noise=b, transform=c) for a, b, c in TYINGS),
    ],
)
def test_no_warm_step_lowers_the_auxiliary_function(backend):
    backend, stats = replace(backend, iterations=1, **UNFLOORED), unstructured()
    gaussians = fit(backend, stats.scaled(np.linspace(9, 1, SIZE)))
    fits = [log_likelihood(gaussians, stats)]
    for _ in range(5):
        gaussians = backend.estimate(stats, gaussians)
        fits.append(log_likelihood(gaussians, stats))
    assert np.diff(fits).min() > -1e-12  # Some tyings reach their optimum at once.
    assert fits[-1] > fits[0] + 1e-3


def test_emllt_rises_even_if_the_drawn_gaussians_mislead(monkeypatch):
    backend, stats = Emllt(basis_size=10, **UNFLOORED), unstructured()
    start = fit(backend, stats)
    monkeypatch.setattr(emllt, "_DRAWS", 3)
    assert log_likelihood(fit(backend, stats, start), stats) > log_likelihood(start, stats)


@pytest.mark.parametrize(
    "chain",
    [
        [Diagonal(), SemiTied(), SemiTied(level="phone"), SemiTied(level="state"), Full(tau=0)],
        [SemiTied(), Emllt(basis_size=6), Emllt(basis_size=9), Emllt(basis_size=15), Full(tau=0)],
        [Diagonal(), Facilt(factors=1), Facilt(), Facilt(loadings="state")],
        [Facilt(noise="phone"), Facilt(), Facilt(transform="global"), Facilt(transform="arc")],
        [SemiTied(), Facilt(loadings="global", transform="global"), Facilt(transform="gaussian")],
    ],
)
def test_a_family_started_from_its_sub_family_fits_better(chain):
    stats, gaussians, fits = unstructured(), None, []
    for backend in chain:
        gaussians = fit(replace(backend, **UNFLOORED), stats, gaussians)
        fits.append(log_likelihood(gaussians, stats))
    assert np.diff(fits).min() > 0


def test_facilt_is_invariant_to_linear_transformations_and_factor_analysis_is_not():
    stats = unstructured()
    matrix = np.eye(DIM) + 0.5 * np.random.default_rng(4).normal(size=(DIM, DIM))
    moved = replace(stats, sums=stats.sums @ matrix.T, squares=matrix @ stats.squares @ matrix.T)
    jacobian = np.linalg.slogdet(matrix)[1]

    start = fit(Facilt(factors=1, loadings="global", transform="phone", iterations=1), stats)
    moved_start = replace(
        start,
        means=start.means @ matrix.T,
        loadings=matrix @ start.loadings,
        transforms=start.transforms @ np.linalg.inv(matrix),
    )
    backend = Facilt(factors=2, loadings="global", transform="phone")
    expected = log_likelihood(fit(backend, stats, start), stats) - jacobian
    actual = log_likelihood(fit(backend, moved, moved_start), moved)
    assert actual == pytest.approx(expected, abs=1e-9)

    expected = log_likelihood(fit(Facilt(), stats, steps=5), stats) - jacobian
    assert abs(log_likelihood(fit(Facilt(), moved, steps=5), moved) - expected) > 0.05


def test_one_gaussian_gives_the_factor_analysis_of_scikit_learn():
    rows = np.random.default_rng(5).multivariate_normal(np.ones(DIM), facilt_covariances(2)[0], 900)
    stats = Stats(Layout.of([1]), np.array([900.0]), rows.sum(axis=0)[None], (rows.T @ rows)[None])
    expected = FactorAnalysis(2, tol=1e-8, svd_method="lapack").fit(rows).get_covariance()
    assert_allclose(fit(Facilt(iterations=500), stats).covariances()[0], expected, atol=2e-3)


@pytest.mark.parametrize("factors", [0, 1, 2, 3])
def test_the_number_of_factors_is_found(factors):
    stats = draw(facilt_covariances(factors), 300)
    assert fit(Facilt(factors="auto"), stats, steps=2).factors == factors


def test_no_factors_and_no_transform_is_the_diagonal_model():
    stats = unstructured()
    actual, expected = (fit(b, stats) for b in (Facilt(factors=0, **UNFLOORED), Diagonal()))
    assert_allclose(actual.full_covariances(), expected.full_covariances())
    assert (actual.parameters, actual.multiply_adds) == (
        expected.parameters,
        expected.multiply_adds,
    )


@pytest.mark.parametrize(
    ("backend", "settings"),
    [
        (Facilt, {"factors": -1}),
        (Facilt, {"factors": "many"}),
        (Facilt, {"loadings": "none"}),
        (Facilt, {"transform": "word"}),
        (SemiTied, {"level": "none"}),
        (SemiTied, {"tau": "some"}),
        (Emllt, {"iterations": 0}),
        (Emllt, {"basis_size": DIM - 1}),
    ],
)
def test_a_bad_setting_is_named(backend, settings):
    with pytest.raises(InputError, match=f"backend.{next(iter(settings))} is"):
        fit(backend(**settings), unstructured())


@pytest.mark.parametrize("backend", [Emllt(basis_size=9, iterations=1), Facilt(iterations=1)])
def test_the_start_is_drawn_from_the_seed(backend):
    stats = unstructured()
    first, second, again = (fit(replace(backend, seed=n), stats).covariances() for n in (0, 1, 1))
    assert np.array_equal(second, again) and not np.array_equal(first, second)
