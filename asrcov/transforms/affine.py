"""Affine maps of feature vectors."""

from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.invariants import Conditions, have_length
from asrcov.base.records import stored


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
