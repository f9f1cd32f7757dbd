"""Synthetic models whose data, and whose best transforms, are known."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from asrcov.gaussians import DiagonalGaussians, Layout, Mixtures, Posteriors
from asrcov.methods.backends.full import FullGaussians


@dataclass
class World:
    """Two Gaussians a state, with a sampler and a naive likelihood."""

    mixtures: Mixtures
    full: bool
    random: np.random.Generator

    def sample(self, frames, means=None):
        """Return frames and the posteriors of the Gaussians that drew them."""
        gaussians = self.mixtures.gaussians
        owners = self.random.integers(len(gaussians.means), size=frames)
        roots = np.linalg.cholesky(gaussians.full_covariances())[owners]
        noise = np.einsum("tij,tj->ti", roots, self.random.normal(size=roots.shape[:2]))
        features = (gaussians.means if means is None else means)[owners] + noise
        return features.astype(np.float32), Posteriors(np.arange(frames), owners, np.ones(frames))

    def narrowed(self, factor):
        """Return the world with every covariance scaled."""
        old = self.mixtures.gaussians
        family = FullGaussians.from_moments if self.full else DiagonalGaussians
        gaussians = family(old.means, factor * old.covariances())
        return replace(self, mixtures=replace(self.mixtures, gaussians=gaussians))

    def soften(self, posteriors):
        """Give each frame a second Gaussian, and shuffle."""
        count = len(posteriors.frames)
        others = self.random.integers(len(self.mixtures.log_weights), size=count)
        shares, order = self.random.uniform(0, 0.2, count), self.random.permutation(2 * count)
        return Posteriors(
            np.tile(posteriors.frames, 2)[order],
            np.concatenate([posteriors.gaussians, others])[order],
            np.concatenate([1 - shares, shares])[order],
        )

    def objective(self, features, posteriors, gaussians=None):
        """Return Σ weight · log N(x), by scipy."""
        gaussians = gaussians or self.mixtures.gaussians
        total = 0.0
        for index, covariance in enumerate(gaussians.full_covariances()):
            if (own := posteriors.gaussians == index).any():
                density = multivariate_normal(gaussians.means[index], covariance)
                scores = density.logpdf(np.float64(features[posteriors.frames[own]]))
                total += np.sum(posteriors.weights[own] * scores)
        return total

    def distortion(self, size=0.15):
        """Return a matrix near the identity, and a bias."""
        return np.eye(4) + size * self.random.normal(size=(4, 4)), self.random.normal(size=4)


@pytest.fixture(params=["diagonal", "full"])
def world(request):
    random = np.random.default_rng(7)
    means = 10 + 4 * random.normal(size=(16, 4))
    if request.param == "full":
        roots = 0.5 * random.normal(size=(16, 4, 4))
        gaussians = FullGaussians.from_moments(means, roots @ roots.mT + 0.3 * np.eye(4))
    else:
        gaussians = DiagonalGaussians(means, random.uniform(0.3, 1.5, means.shape))
    mixtures = Mixtures(Layout.of([2] * 8), np.full(16, np.log(0.5)), gaussians)
    return World(mixtures, request.param == "full", random)


@pytest.fixture
def slope():
    """Return a function that gives a central difference at zero."""
    return lambda function, step=1e-4: (function(step) - function(-step)) / (2 * step)
