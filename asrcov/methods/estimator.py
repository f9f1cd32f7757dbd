"""A scikit-learn density estimator with any covariance backend. It needs asrcov[sklearn]."""

import copy
import dataclasses
import warnings
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.validation import check_is_fitted, validate_data

from asrcov.base import Floats, InputError, Ints, counted
from asrcov.gaussians import Backend, Layout, Mixtures, Occupancies, Posteriors, Stats
from asrcov.methods.backends.full import Full

_NESTED = "backend__"


class CovarianceMixture(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """A Gaussian mixture whose covariances belong to a backend's family, fitted by EM.

    The components are one state of one phone, so every level of tying but "gaussian" is global.

    Parameters
    ----------
    n_components : The number of Gaussians.
    backend : For example `choice("backend", "spam", basis_size=20)`. The default is full.
        Its settings are nested parameters, such as `backend__tau`.
    max_iter : The most steps of EM.
    tol : EM stops once the log-likelihood per row changes by less than this.
    random_state : Seeds k-means, which gives the start, and `sample`.

    Attributes
    ----------
    weights_, means_, covariances_, precisions_ : As in `GaussianMixture`. The last two are
        (n_components, n_features) for the diagonal backend, and whole matrices for the others.
    n_parameters_ : What `aic` and `bic` charge for.
    n_iter_, converged_ : How EM ended.
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        backend: Backend | None = None,
        max_iter: int = 100,
        tol: float = 1e-3,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_components = n_components
        self.backend = backend
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters and, if `deep`, the backend's settings as `backend__name`."""
        params: dict[str, Any] = super().get_params(deep)
        backend = self._backend()
        if deep and dataclasses.is_dataclass(backend) and not isinstance(backend, type):
            names = (field.name for field in dataclasses.fields(backend) if field.init)
            params |= {_NESTED + name: getattr(backend, name) for name in names}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. The backend's go into a copy of it, and `fit` checks their values."""
        nested = {key: params.pop(key) for key in list(params) if key.startswith(_NESTED)}
        super().set_params(**params)
        known = self.get_params()
        if unknown := [key for key in nested if key not in known]:
            raise ValueError(f"Invalid parameter {unknown[0]!r}. Use one of {', '.join(known)}.")
        if all(value is known[key] for key, value in nested.items()):
            return self
        self.backend = copy.deepcopy(self._backend())
        if hasattr(self.backend, "set_params"):
            super().set_params(**nested)
        else:
            for key, value in nested.items():  # A backend is usually frozen.
                object.__setattr__(self.backend, key.removeprefix(_NESTED), value)
        return self

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit the mixture to the rows of X."""
        check_scalar(self.n_components, "n_components", Integral, min_val=1)
        check_scalar(self.max_iter, "max_iter", Integral, min_val=1)
        check_scalar(self.tol, "tol", Real, min_val=0)
        backend: Any = self._backend()
        if isinstance(backend, type) or not hasattr(backend, "estimate"):
            raise InputError(f"backend is {backend!r}. Make one with asrcov.choice.")
        if dataclasses.is_dataclass(type(backend)):
            backend = dataclasses.replace(backend)  # Checks what `set_params` has put in it.
        rows = validate_data(
            self, X, dtype=np.float64, ensure_min_samples=max(self.n_components, 2)
        )
        # EM runs in float32. One scale for all columns leaves every family as it is.
        offset, scale = rows.mean(axis=0), np.sqrt(rows.var(axis=0).mean()) or 1.0
        features = ((rows - offset) / scale).astype(np.float32, order="C")
        frames = np.arange(len(rows))

        clusters = KMeans(self.n_components, n_init=1, random_state=self.random_state)
        start = Posteriors(frames, clusters.fit_predict(features), np.ones(len(rows)))
        stats = Stats.of(Layout.of([self.n_components]), features, start, backend.full_statistics)
        mixtures, everything = Mixtures.from_stats(stats), Occupancies.of_alignment(0 * frames)
        before, self.n_iter_, self.converged_ = -np.inf, 0, False
        while self.n_iter_ < self.max_iter and not self.converged_:
            mixtures = mixtures.reestimate(backend, stats)
            stats = mixtures.accumulate(features, everything, backend.full_statistics)
            self.converged_ = abs(stats.log_likelihood - before) < self.tol * len(rows)
            before, self.n_iter_ = stats.log_likelihood, self.n_iter_ + 1
        if not self.converged_:
            message = (
                f"EM did not converge in {counted(self.max_iter, 'step')}. Raise max_iter or tol."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=2)

        self.weights_, self.n_parameters_ = np.exp(mixtures.log_weights), mixtures.parameters - 1
        self.means_ = mixtures.gaussians.means * scale + offset
        self.covariances_ = mixtures.gaussians.covariances() * scale**2
        self.precisions_ = mixtures.gaussians.precisions() / scale**2
        return self

    def fit_predict(self, X: ArrayLike, y: Any = None) -> Ints:
        """Fit the mixture, and return each row's likeliest component."""
        return self.fit(X).predict(X)

    def predict(self, X: ArrayLike) -> Ints:
        """(rows,) The likeliest component."""
        components: Ints = self._joint(X).argmax(axis=1)
        return components

    def predict_proba(self, X: ArrayLike) -> Floats:
        """(rows, n_components) Posterior probabilities."""
        joint = self._joint(X)
        posteriors: Floats = np.exp(joint - np.logaddexp.reduce(joint, axis=1, keepdims=True))
        return posteriors

    def score_samples(self, X: ArrayLike) -> Floats:
        """(rows,) Log-densities."""
        densities: Floats = np.logaddexp.reduce(self._joint(X), axis=1)
        return densities

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Return the mean log-density."""
        return float(self.score_samples(X).mean())

    def aic(self, X: ArrayLike) -> float:
        """Return Akaike's criterion. Lower is better."""
        return float(-2 * self.score_samples(X).sum() + 2 * self.n_parameters_)

    def bic(self, X: ArrayLike) -> float:
        """Return Schwarz's criterion. Lower is better."""
        densities = self.score_samples(X)
        return float(np.log(len(densities)) * self.n_parameters_ - 2 * densities.sum())

    def sample(self, n_samples: int = 1) -> tuple[Floats, Ints]:
        """Return random rows, and the component that gave each."""
        check_is_fitted(self)
        check_scalar(n_samples, "n_samples", Integral, min_val=1)
        random = check_random_state(self.random_state)
        sizes = random.multinomial(n_samples, self.weights_)
        covariances = [np.diag(own) if own.ndim == 1 else own for own in self.covariances_]
        parts = map(random.multivariate_normal, self.means_, covariances, sizes)
        return np.concatenate(list(parts)), np.repeat(np.arange(len(sizes)), sizes)

    def _backend(self) -> Backend:
        return Full() if self.backend is None else self.backend

    def _joint(self, X: ArrayLike) -> Floats:
        """(rows, n_components) Weighted log-densities.

        These are in float64, since float32 rounding would let a row's score depend on its batch.
        """
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        columns = []
        for mean, precision in zip(self.means_, self.precisions_, strict=True):
            if precision.ndim == 1:
                diagonal = np.sqrt(precision)
                whitened = (rows - mean) * diagonal
            else:
                root = np.linalg.cholesky(precision)
                whitened, diagonal = (rows - mean) @ root, root.diagonal()
            columns.append(np.log(diagonal).sum() - 0.5 * np.vecdot(whitened, whitened))
        constants = np.log(self.weights_) - 0.5 * rows.shape[1] * np.log(2 * np.pi)
        joint: Floats = np.column_stack(columns) + constants
        return joint
