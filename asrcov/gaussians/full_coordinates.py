"""Coordinates of full covariances: a Cholesky factor of the precision, with a log diagonal."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians.matrix_coordinates import MatrixCoordinates, scatters
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import chunks, pack, unpack

if TYPE_CHECKING:
    from asrcov.gaussians.full import FullGaussians


class FullCoordinates(MatrixCoordinates["FullGaussians"]):
    """P = UBB'U', where P₀ = UU' and B is triangular: s below the diagonal, exp(s / √2) on it."""

    def _shape_owners(self) -> Ints:
        return self._each(self.origin.packed_precisions.shape[1])

    def _shaped(self, entries: Floats) -> "FullGaussians":
        precisions = np.empty_like(self.origin.packed_precisions)
        for chunk in chunks(len(precisions)):
            roots = np.matmul(*self._factors(entries, chunk))
            precisions[chunk] = pack(roots @ roots.mT)
        return replace(self.origin, packed_precisions=precisions)

    def _shape_gradient(self, entries: Floats, model: "FullGaussians", stats: Stats) -> Floats:
        gradient = np.empty_like(model.packed_precisions)
        rows, columns = np.tril_indices(model.means.shape[1])
        for chunk in chunks(len(gradient)):
            whiteners, triangles = self._factors(entries, chunk)
            pulls = whiteners.mT @ scatters(stats, model.means, chunk) @ whiteners @ triangles
            gradient[chunk] = -pulls[:, rows, columns]
            diagonal = stats.counts[chunk, None] - (pulls * triangles).diagonal(0, 1, 2)
            gradient[chunk, rows == columns] = diagonal / np.sqrt(2)
        return gradient

    def _factors(self, entries: Floats, chunk: slice) -> tuple[Floats, Floats]:
        """Return U and B for some Gaussians."""
        roots, precisions = self._roots[chunk], self.origin.packed_precisions
        rows, columns = np.tril_indices(roots.shape[1])
        values = entries.reshape(precisions.shape)[chunk].copy()
        values[:, rows == columns] = np.exp(values[:, rows == columns] / np.sqrt(2))
        triangles = np.zeros_like(roots)
        triangles[:, rows, columns] = values
        return unpack(precisions[chunk]) @ roots, triangles
