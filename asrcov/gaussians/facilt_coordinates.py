"""Coordinates of FACILT and semi-tied Gaussians: log noise and loadings, for fixed transforms."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians.matrix_coordinates import MatrixCoordinates, scatters
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.tying import Tying

if TYPE_CHECKING:
    from asrcov.gaussians.facilt_gaussians import FaciltGaussians


class FaciltCoordinates(MatrixCoordinates["FaciltGaussians"]):
    """Ψ = Ψ₀ exp(√2 s) and Λ = Λ₀ + LV, where L is averaged over the class that shares Λ.

    A shared entry is whitened per frame of all the data, of which its class sees only a part.
    """

    def _shape_owners(self) -> Ints:
        return self._per_entry(lambda tying: np.where(tying.sizes == 1, tying.firsts, -1))

    def _shaped(self, entries: Floats) -> "FaciltGaussians":
        noise, loadings = self.origin.noise, self.origin.loadings
        stretches, shifts = np.split(entries * self._scales, [noise.size])
        return replace(
            self.origin,
            noise=noise * np.exp(np.sqrt(2) * stretches.reshape(noise.shape)),
            loadings=loadings + self._class_roots @ shifts.reshape(loadings.shape),
        )

    def _shape_gradient(self, entries: Floats, model: "FaciltGaussians", stats: Stats) -> Floats:
        """Apply the chain rule to ∂/∂Σ = ½ Σ⁻¹(S − cΣ)Σ⁻¹, in the low-rank form."""
        scatter, counts = scatters(stats, model.means, slice(None)), stats.counts[:, None]
        solved = model.solve(model.own_loadings)
        loadings = model.solve(scatter @ solved) - counts[:, :, None] * solved

        noise, low_rank = model.own_noise, model.woodbury[1]
        images = model.transformed(scatter @ model.pulled_back(low_rank))  # ASA'V
        corrections = noise[:, :, None] * (low_rank @ (low_rank.mT @ images)) - 2 * images
        observed = model.variances_of(scatter) / noise + np.vecdot(corrections, low_rank)
        expected = counts * (1 - noise * np.vecdot(low_rank, low_rank))

        stretches = model.noise_tying.totals(observed - expected) / np.sqrt(2)
        shifts = self._class_roots.mT @ model.loading_tying.totals(loadings)
        return np.concatenate([stretches.ravel(), shifts.ravel()]) * self._scales

    @cached_property
    def _scales(self) -> Floats:
        sizes = self._per_entry(lambda tying: tying.sizes)
        return np.where(sizes == 1, 1.0, np.sqrt(len(self.origin.means) / sizes))

    def _per_entry(self, of_classes: Callable[[Tying], Ints]) -> Ints:
        """Repeat a value of each class for all of that class's entries."""
        origin = self.origin
        parts = (origin.noise_tying, origin.noise), (origin.loading_tying, origin.loadings)
        return np.concatenate([np.repeat(of_classes(tying), part[0].size) for tying, part in parts])

    @cached_property
    def _class_roots(self) -> Floats:
        tying = self.origin.loading_tying
        return tying.totals(self._roots) / tying.sizes[:, None, None]
