"""EM for FACILT on sample covariances. Equation numbers are those of Gopinath et al. (1998).

The best mean is the sample mean whatever the covariance, so the factors z have mean zero.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians.backends.facilt.gaussians import FaciltGaussians
from asrcov.gaussians.row_by_row import update_semitied_rows
from asrcov.gaussians.symmetric import chunks

_LEAST_NOISE = 0.01
"""The share of a variance that the factors may not explain, which keeps float32 scores exact."""
_POWER_STEPS = 10
_STRENGTHS = np.geomspace(1e-4, 1e3, 29)


class _Expectations(NamedTuple):
    """The E-step's result."""

    cross: Floats
    """(gaussians, dim, factors) Cov(x, z)"""
    latent: Floats
    """(gaussians, factors, factors) Cov(z)"""


@dataclass(frozen=True, eq=False)
class FactorAnalysis:
    """The data to fit, and steps that each fit it at least as well as before."""

    counts: Floats
    """(gaussians,) Positive."""
    covariances: Floats
    """(gaussians, dim, dim) W, positive definite."""

    def log_likelihood(self, model: FaciltGaussians) -> float:
        """Return −½ Σ c (log det Σ + tr Σ⁻¹W)."""
        low_rank = model.pulled_back(model.woodbury[1])
        traces = (model.variances_of(self.covariances) / model.own_noise).sum(axis=1)
        traces -= (low_rank * (self.covariances @ low_rank)).sum(axis=(1, 2))
        return float(-0.5 * self.counts @ (model.log_determinants() + traces))

    def improve(self, model: FaciltGaussians, steps: int, *, rotate: bool) -> FaciltGaussians:
        """Update Λ, then A if `rotate`, then Ψ, so many times."""
        variances = model.variances_of(self.covariances)
        for _ in range(steps):
            expectations = self._expect(model)
            if model.factors:
                model = replace(model, loadings=self._loadings(model, expectations))
            # The covariance of x − Λz is W + UΛ' + ΛU', for this U.
            halves = model.own_loadings @ expectations.latent / 2 - expectations.cross
            if rotate and model.transforms is not None:
                model = replace(model, transforms=self._transforms(model, halves))
                variances = model.variances_of(self.covariances)
            model = replace(model, noise=self._noise(model, halves, variances))
            # Letting Cov(z) differ from I, and then folding it into Λ, makes EM far faster.
            spreads = model.loading_tying.averages(expectations.latent, self.counts)
            model = replace(model, loadings=model.loadings @ np.linalg.cholesky(spreads))
        return model

    def add_factor(self, model: FaciltGaussians, seed: int) -> FaciltGaussians:
        """Append the column v along which the model most underestimates the variance.

        EM on an infinitesimal v is a power iteration, which finds the direction. The length is
        the best on a grid, by the gain of a rank-one update.
        """
        tying, counts = model.loading_tying, self.counts
        draws = np.random.default_rng([model.factors, seed]).normal(size=model.means.shape)
        draws = (draws * np.sqrt(model.own_noise))[:, :, None]
        column = model.transform_tying.multiply(np.linalg.inv(model.matrices), draws)[tying.firsts]
        for _ in range(_POWER_STEPS):
            cross = self.covariances @ model.solve(column[tying.classes])
            column = self._loadings(model, _Expectations(cross, np.ones((len(counts), 1, 1))))
        solved = model.solve(column[tying.classes])
        expected = (solved * column[tying.classes]).sum(axis=1)  # v'Σ⁻¹v
        observed = (solved * (self.covariances @ solved)).sum(axis=1)  # v'Σ⁻¹WΣ⁻¹v
        squares = _STRENGTHS / tying.averages(expected, counts)
        growth = squares[tying.classes] * expected
        gains = observed / expected * growth / (1 + growth) - np.log1p(growth)
        best = tying.averages(gains, counts).argmax(axis=1, keepdims=True)
        column *= np.sqrt(np.take_along_axis(squares, best, axis=1))[:, :, None]
        return replace(model, loadings=np.concatenate([model.loadings, column], axis=2))

    def _expect(self, model: FaciltGaussians) -> _Expectations:
        """Return Cov(x, z) = Wβ' and Cov(z) = I − βΛ + βWβ', for β = Λ'Σ⁻¹ (equations 3 and 4)."""
        roots, low_rank = model.woodbury
        regressors = model.pulled_back(low_rank @ roots.mT)
        cross = self.covariances @ regressors
        return _Expectations(cross, roots @ roots.mT + regressors.mT @ cross)

    def _loadings(self, model: FaciltGaussians, expectations: _Expectations) -> Floats:
        """Return the Λ, (classes, dim, factors), with Σ c A'Ψ⁻¹A (Λ Cov(z) − Cov(x, z)) = 0."""
        tying, groups = model.loading_tying, model.transform_tying.classes
        if tying.within(model.noise_tying) and tying.within(model.transform_tying):
            cross, latent = (tying.averages(values, self.counts) for values in expectations)
            return np.linalg.solve(latent, cross.mT).mT  # Equation 20
        weights = self.counts[:, None] / model.own_noise
        weighted = weights[:, :, None] * model.transformed(expectations.cross)
        loadings = []
        for members in tying.members:
            parts = [members[groups[members] == group] for group in np.unique(groups[members])]
            systems = [np.tensordot(weights[p].T, expectations.latent[p], 1) for p in parts]
            targets = [weighted[part].sum(axis=0) for part in parts]
            transforms = model.matrices[[groups[part[0]] for part in parts]]
            loadings.append(_solve_rows(transforms, np.stack(systems), np.stack(targets)))
        return np.stack(loadings)

    def _transforms(self, model: FaciltGaussians, halves: Floats) -> Floats:
        """Return each class's A, (classes, dim, dim), updated row by row (equation 23).

        Row i has the scatter Gᵢ = Σ c Cov(x − Λz) / Ψᵢᵢ (equation 19). `halves` is the U of
        `improve`, (gaussians, dim, factors).
        """
        transforms = []
        for transform, members in zip(model.matrices, model.transform_tying.members, strict=True):
            scatters = np.zeros((len(transform), *transform.shape))
            for chunk in (members[piece] for piece in chunks(len(members))):
                residuals = self.covariances[chunk]
                if model.factors:
                    left, right = halves[chunk], model.own_loadings[chunk]
                    residuals += np.dstack([left, right]) @ np.dstack([right, left]).mT
                weights = self.counts[chunk] / model.own_noise[chunk].T
                scatters += np.tensordot(weights, residuals, 1)
            transforms.append(
                update_semitied_rows(transform, scatters / self.counts[members].sum())
            )
        return np.stack(transforms)

    def _noise(self, model: FaciltGaussians, halves: Floats, variances: Floats) -> Floats:
        """Return the diagonal of A Cov(x − Λz) A', averaged within each class."""
        products = model.transformed(halves) * model.transformed(model.own_loadings)
        noise = model.noise_tying.averages(variances + 2 * products.sum(axis=2), self.counts)
        least = _LEAST_NOISE * model.noise_tying.averages(variances, self.counts)
        floored: Floats = np.maximum(noise, np.minimum(least, model.noise))
        return floored


def _solve_rows(transforms: Floats, systems: Floats, targets: Floats) -> Floats:
    """Solve Σ a (a'ΛH − t') = 0, over the rows a of all transforms, for the (dim, k) Λ.

    `systems` H are (transforms, dim, k, k) and `targets` t are (transforms, dim, k).
    """
    count, dim, factors = targets.shape
    if count == 1:  # Equation 21, which gives the rows of AΛ.
        rows = np.linalg.solve(systems[0], targets[0, :, :, None])[:, :, 0]
        return np.linalg.solve(transforms[0], rows)
    rows = transforms.reshape(-1, dim)
    weighted = rows[:, None, :, None] * systems.reshape(-1, factors, 1, factors)
    joint = np.tensordot(rows.T, weighted, 1).reshape(dim * factors, dim * factors)
    target = rows.T @ targets.reshape(-1, factors)
    return np.linalg.solve(joint, target.ravel()).reshape(dim, factors)
