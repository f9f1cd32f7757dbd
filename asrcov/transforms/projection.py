"""Affine maps, and the one from cepstra to the vectors that Gaussians model."""

from dataclasses import dataclass

import numpy as np

from asrcov.base import Conditions, Floats, Ints, have_length, stored
from asrcov.base.invariants import MOST_REPEATS
from asrcov.frontend import Frontend, add_deltas, splice

# Affine maps of feature vectors.


@stored("affine")
@dataclass(frozen=True, eq=False)
class Affine:
    """The map x → matrix @ x + bias."""

    matrix: Floats
    """(outputs, inputs)"""
    bias: Floats
    """(outputs,)"""

    @classmethod
    def identity(cls, dimension: int) -> "Affine":
        """Return the map that changes nothing."""
        return cls(np.eye(dimension), np.zeros(dimension))

    def __call__(self, features: Floats) -> Floats:
        """Map (frames, inputs) to (frames, outputs), in float32."""
        mapped = np.asarray(features, np.float32) @ self.matrix.T.astype(np.float32)
        mapped += self.bias.astype(np.float32)
        return mapped

    @property
    def log_determinant(self) -> float:
        """The Jacobian term of one frame's log-likelihood; for a projection, ½ log det AA'."""
        return float(np.linalg.slogdet(self.matrix @ self.matrix.T).logabsdet) / 2

    def then(self, other: "Affine") -> "Affine":
        """Return the map that applies this one, then `other`."""
        return Affine(other.matrix @ self.matrix, other.matrix @ self.bias + other.bias)

    def invariants(self) -> Conditions:
        yield self.matrix.ndim == 2 and have_length(len(self.matrix), self.bias)


# From cepstra to the vectors that Gaussians model.


@stored("projection")
@dataclass(frozen=True, eq=False)
class Projection:
    """Deltas or, given an affine map, that map of each frame among its neighbours."""

    context: int = 0
    affine: Affine | None = None
    log_determinant: float = 0.0
    """Of whatever follows the reduction of dimensions, which itself has no Jacobian."""

    @classmethod
    def first(cls, frontend: Frontend) -> "Projection":
        """Return the one that a front-end's recipes use until they estimate LDA."""
        if (matrix := frontend.first_projection()) is None:
            return cls()
        return cls(matrix.shape[1] // frontend.width // 2, Affine(matrix, np.zeros(len(matrix))))

    def __call__(self, cepstra: Floats, offsets: Ints) -> Floats:
        if self.affine is None:
            return add_deltas(cepstra, offsets)
        return self.affine(splice(cepstra, offsets, self.context))

    @property
    def sees_neighbours(self) -> bool:
        return self.affine is None or self.context > 0

    def inputs(self, outputs: int) -> int:
        """Return the width of the cepstra that give vectors of this many dimensions."""
        if self.affine is None:
            return outputs // 3
        return int(self.affine.matrix.shape[1]) // (2 * self.context + 1)

    def then(self, square: Affine) -> "Projection":
        """Return this projection, which has an affine map, followed by another."""
        affine = self.affine.then(square) if self.affine else square
        return Projection(self.context, affine, self.log_determinant + square.log_determinant)

    def invariants(self) -> Conditions:
        yield 0 <= self.context < MOST_REPEATS
