"""EMLLT's updates of coefficients and of directions. Symmetric matrices are packed."""

from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.gaussians.symmetric import chunks, invert, pack, unpack
from asrcov.parallel.lending import spread

_HALVINGS = 8
_DAMPING = 1e-3
_TOLERANCE = 1e-4
"""A Gaussian is done once a sweep gains less log-likelihood per frame and dimension than this."""


def outer_products(directions: Floats) -> Floats:
    """Return aa', packed, for each row a."""
    return pack(directions[:, :, None] * directions[:, None, :])


@dataclass(frozen=True, eq=False)
class Fit:
    """Directions and coefficients, and how well they fit the sample covariances."""

    directions: Floats
    coefficients: Floats
    samples: Floats
    covariances: Floats
    objectives: Floats
    """(gaussians,) ½ (log det P − tr PW), or -inf where P is not positive definite."""

    @classmethod
    def at(cls, directions: Floats, coefficients: Floats, samples: Floats) -> "Fit":
        """Evaluate (size, dim) directions and (gaussians, size) coefficients."""
        precisions = coefficients @ outer_products(directions)
        covariances, log_determinants = invert(precisions)
        objectives = 0.5 * (log_determinants - np.vecdot(precisions, samples))
        return cls(directions, coefficients, samples, covariances, objectives)

    def extended(self, size: int, gaussians: Ints, seed: int) -> "Fit":
        """Add directions of zero weight: those in which the listed Gaussians fit worst."""
        if not (missing := size - len(self.directions)):
            return self
        chosen = gaussians[:missing]
        whiteners = np.linalg.inv(np.linalg.cholesky(unpack(self.covariances[chosen])))
        values, vectors = np.linalg.eigh(whiteners @ unpack(self.samples[chosen]) @ whiteners.mT)
        order = np.argsort(np.log(values) - values, axis=1)
        ranks, sources = np.divmod(np.arange(missing), len(chosen))
        axes = vectors[sources, :, order[sources, ranks % order.shape[1]]]
        axes += 0.05 * np.random.default_rng(seed).normal(size=axes.shape)  # So none repeats.
        directions = np.vstack([self.directions, (axes[:, None] @ whiteners[sources])[:, 0]])
        coefficients = np.pad(self.coefficients, ((0, 0), (0, missing)))
        return Fit(directions, coefficients, self.samples, self.covariances, self.objectives)

    def repaired(self) -> "Fit":
        """Give positive coefficients to the Gaussians whose precision is not positive definite."""
        if not (broken := np.isinf(self.objectives)).any():
            return self
        (size, dim), coefficients = self.directions.shape, self.coefficients.copy()
        coefficients[broken] = (
            dim / size / (self.samples[broken] @ outer_products(self.directions).T)
        )
        return Fit.at(self.directions, coefficients, self.samples)

    def with_better_coefficients(self, sweeps: int = 10) -> "Fit":
        """Maximise over each λ in turn, by adding 1 / a'Wa − 1 / a'Σa to it."""
        directions = np.array(self.directions, order="C")
        coefficients = np.array(self.coefficients, order="C")
        variances = self.samples @ outer_products(directions).T

        def improve(chunk: slice) -> None:
            covariances = unpack(self.covariances[chunk])
            _sweep(coefficients[chunk], covariances, variances[chunk], directions, sweeps)

        spread(improve, chunks(len(coefficients)))
        return Fit.at(directions, coefficients, self.samples)

    def with_better_directions(self, weights: Floats) -> "Fit":
        """Take a step of Fisher scoring for each direction, halved until the objective rises.

        The gradient in a_k is Σ_j c_j λ_jk (Σ_j − W_j) a_k, for (gaussians,) weights c.
        """
        weighted = (weights[:, None] * self.coefficients).T
        gradients = (
            unpack(weighted @ (self.covariances - self.samples)) @ self.directions[..., None]
        )
        variances = self.covariances @ outer_products(self.directions).T
        shares = self.coefficients * variances  # The damping holds directions that are little used.
        information = (weights * ((shares**2 + _DAMPING) / variances).T) @ self.covariances
        steps = np.linalg.solve(unpack(information), gradients)[:, :, 0]
        for _ in range(_HALVINGS):
            trial = Fit.at(self.directions + steps, self.coefficients, self.samples)
            if weights @ trial.objectives > weights @ self.objectives:
                return trial
            steps /= 2
        return self


@kernel
def _sweep(
    coefficients: Floats, covariances: Floats, variances: Floats, directions: Floats, sweeps: int
) -> None:
    """Add 1 / a'Wa − 1 / a'Σa to each λ, which is optimal and keeps Σ positive definite."""
    size, dim = directions.shape
    image = np.empty(dim)
    for gaussian in range(len(coefficients)):
        covariance = covariances[gaussian]
        for _ in range(sweeps):
            gain = 0.0
            for k in range(size):
                modelled, observed = 0.0, variances[gaussian, k]
                for i in range(dim):
                    total = 0.0
                    for j in range(dim):
                        total += covariance[i, j] * directions[k, j]
                    image[i] = total
                    modelled += total * directions[k, i]
                coefficients[gaussian, k] += 1 / observed - 1 / modelled
                ratio = observed / modelled
                gain += 0.5 * (ratio - 1 - np.log(ratio))
                for i in range(dim):  # Sherman and Morrison's update.
                    scale = (ratio - 1) / modelled * image[i]
                    for j in range(dim):
                        covariance[i, j] += scale * image[j]
            if gain < _TOLERANCE * dim:
                break
