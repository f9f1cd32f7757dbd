"""The expansion in products of whitened dimensions, which full and SPAM Gaussians share."""

from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.compiled import kernel
from asrcov.gaussians.symmetric import congruent, invert, scales, unpack


@dataclass(frozen=True, eq=False)
class Quadratic:
    """φ(x) = (1, y, the lower triangle of yy'), where y = (x - centre) · whitener."""

    centre: Floats
    whitener: Floats

    @classmethod
    def around(cls, centre: Floats, precision: Floats) -> "Quadratic":
        """Return the expansion in whose space a typical (dim, dim) precision is the identity."""
        return cls(centre, np.linalg.cholesky(precision).astype(np.float32))

    @property
    def multiply_adds(self) -> int:
        """The cost of expanding one frame."""
        dim = len(self.centre)
        return dim * dim + dim * (dim + 1) // 2

    def expand(self, features: Floats) -> Floats:
        """(frames, 1 + dim + dim (dim + 1) / 2) float32"""
        return _with_products((features - self.centre) @ self.whitener)

    def linear_weights(self, means: Floats, precisions: Floats) -> Floats:
        """Return the weights of (1, y), (gaussians, 1 + dim), for packed precisions P.

        They give ½ (log det P − dim log 2π − μ'Pμ) + μ'Px, with μ and x centred.
        """
        offsets = means - self.centre
        linear = (unpack(precisions) @ offsets[:, :, None])[:, :, 0]
        normalisers = invert(precisions)[1] - means.shape[1] * np.log(2 * np.pi)
        constants = 0.5 * (normalisers - np.vecdot(linear, offsets))
        return np.column_stack([constants, linear @ self._inverse_whitener().T])

    def product_weights(self, precisions: Floats) -> Floats:
        """Return the weights of yy' that give `-x'Px / 2`, for each packed P."""
        return congruent(precisions, self._inverse_whitener()) * (-0.5 * scales(len(self.centre)))

    def _inverse_whitener(self) -> Floats:
        return np.linalg.inv(self.whitener.astype(np.float64))


@kernel
def _with_products(values: Floats) -> Floats:
    frames, dim = values.shape
    expanded = np.empty((frames, 1 + dim + dim * (dim + 1) // 2), np.float32)
    for frame in range(frames):
        expanded[frame, 0] = 1
        for i in range(dim):
            value, products = values[frame, i], expanded[frame, 1 + dim + i * (i + 1) // 2 :]
            expanded[frame, 1 + i] = value
            for j in range(i + 1):
                products[j] = value * values[frame, j]
    return expanded
