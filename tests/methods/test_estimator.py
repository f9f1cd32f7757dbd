from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from asrcov.base import InputError
from asrcov.gaussians import Diagonal
from asrcov.methods.backends.facilt import Facilt
from asrcov.methods.backends.full import Full
from asrcov.methods.backends.spam import Spam
from asrcov.methods.estimator import CovarianceMixture
from tests.choices import BACKENDS, FAMILIES


def clusters():
    random = np.random.default_rng(0)
    sources = random.integers(3, size=900)
    roots = np.eye(4) + 0.3 * random.normal(size=(3, 4, 4))
    noise = (roots[sources] @ random.normal(size=(900, 4, 1)))[:, :, 0]
    return 1e6 + 1e-2 * (noise + 3 * random.normal(size=(3, 4))[sources])


@pytest.mark.parametrize("backend", [None, *FAMILIES.values()], ids=["default", *BACKENDS])
def test_scikit_learn_accepts_the_estimator(backend):
    if hasattr(backend, "iterations"):
        backend = replace(backend, iterations=1)
    check_estimator(CovarianceMixture(2, backend=backend, tol=0.1), on_skip=None)


@pytest.mark.parametrize(
    ("backend", "kind"),
    [(Diagonal(variance_floor=1e-9), "diag"), (Full(tau=0, variance_floor=1e-9), "full")],
)
def test_it_finds_the_mixture_that_scikit_learn_finds(backend, kind):
    rows, settings = clusters(), {"tol": 1e-7, "random_state": 0}
    ours = CovarianceMixture(3, backend=backend, **settings).fit(rows)
    theirs = GaussianMixture(3, covariance_type=kind, reg_covar=0, **settings).fit(rows - 1e6)
    assert_allclose(ours.score_samples(rows), theirs.score_samples(rows - 1e6), atol=0.01)
    assert_allclose(ours.predict_proba(rows), theirs.predict_proba(rows - 1e6), atol=0.01)
    assert_allclose(ours.means_ - 1e6, theirs.means_, atol=1e-5)
    assert_allclose(ours.covariances_, theirs.covariances_, atol=1e-6)
    assert ours.bic(rows) == pytest.approx(theirs.bic(rows - 1e6), abs=0.05)
    assert ours.aic(rows) == pytest.approx(theirs.aic(rows - 1e6), abs=0.05)


def test_samples_have_the_fitted_moments():
    model = CovarianceMixture(3, backend=Facilt(), random_state=0).fit(clusters())
    rows, components = model.sample(30_000)
    assert_allclose(np.bincount(components) / 30_000, model.weights_, atol=0.01)
    assert_allclose(np.cov(rows[components == 1].T), model.covariances_[1], atol=1e-5)


def test_a_grid_search_can_choose_the_backend():
    grid = {"backend": [Diagonal(), Full(tau="auto")]}
    search = GridSearchCV(CovarianceMixture(3, random_state=0), grid, cv=2).fit(clusters())
    assert search.best_params_ == {"backend": Full(tau="auto")}


@pytest.mark.parametrize("backend", ["full", Full])
def test_what_is_not_a_backend_is_refused(backend):
    with pytest.raises(InputError, match="Make one with"):
        CovarianceMixture(backend=backend).fit(clusters())


@pytest.mark.parametrize("backend", [None, Full(variance_floor=1e-3)])
def test_a_grid_search_can_range_over_a_setting_of_the_backend(backend):
    model = CovarianceMixture(3, backend=backend, random_state=0)
    search = GridSearchCV(model, {"backend__tau": [1e6, 1.0]}, cv=2).fit(clusters())
    assert search.best_estimator_.backend == replace(backend or Full(), tau=1.0)
    assert model.backend is backend
    assert model.get_params()["backend__tau"] == 100


def test_nested_parameters_are_read_set_and_cloned():
    backend = Spam(basis_size=3)
    model = CovarianceMixture()
    assert model.set_params(**model.get_params()).backend is None
    assert model.set_params(backend__tau=5, backend=backend, tol=0.5) is model
    assert (model.backend, model.tol) == (Spam(basis_size=3, tau=5), 0.5)
    assert backend == Spam(basis_size=3)
    assert clone(model).get_params() == model.get_params()
    assert "backend__tau" not in model.get_params(deep=False)
    make_pipeline(model).set_params(covariancemixture__backend__basis_size=4)
    assert model.get_params()["backend__basis_size"] == 4


def test_an_unknown_setting_is_refused_at_once_and_a_bad_value_by_fit():
    with pytest.raises(ValueError, match=r"backend__tau.*backend__variance_floor"):
        CovarianceMixture(backend=Diagonal()).set_params(backend__tau=1)
    model = clone(CovarianceMixture().set_params(backend__tau=-1))
    with pytest.raises(InputError, match="tau is -1"):
        model.fit(clusters())


def test_a_backend_with_its_own_set_params_is_copied_too():
    class Own(BaseEstimator):
        def __init__(self, width=1):
            self.width = width

    backend = Own()
    model = CovarianceMixture(backend=backend).set_params(backend__width=2)
    assert (model.get_params()["backend__width"], backend.width) == (2, 1)
