"""Choosing how rich a transform the data can support."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.errors import InputError
from asrcov.base.records import stored
from asrcov.transforms.affine import Affine
from asrcov.transforms.auxiliary import Auxiliary, UndeterminedError

Kind = Literal["full", "diagonal", "bias", "none"]


@stored("backoff")
@dataclass(frozen=True, kw_only=True)
class Backoff:
    """The least data for each kind of transform, and a prior for what lies just above it."""

    full_frames: float = 300.0
    diagonal_frames: float = 50.0
    bias_frames: float = 5.0
    prior: float = 300.0
    """The weight, in frames, of a Gaussian prior that holds the matrix at the identity."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if not (value := getattr(self, field.name)) >= 0:
                raise InputError(f"{field.name} is {value}. Give a number of frames, 0 or more.")

    def estimate(self, auxiliary: Auxiliary, centre: Floats, jacobian: bool) -> tuple[Affine, Kind]:
        """Return the richest transform that statistics of the inputs (x − centre, 1) allow."""
        dimension = len(centre)
        rows, identity = np.arange(dimension), np.eye(dimension)
        kinds: dict[Kind, tuple[float, Ints]] = {
            "full": (self.full_frames, np.arange(dimension + 1)),
            "diagonal": (self.diagonal_frames, np.stack([rows, np.full_like(rows, dimension)], 1)),
            "bias": (self.bias_frames, np.array([dimension])),
        }
        for kind, (least, free) in kinds.items():
            if auxiliary.count < least or auxiliary.count <= 0:
                continue
            ridge = auxiliary.energies() * (self.prior / auxiliary.count)
            ridge[:, dimension] = 0
            try:
                change = auxiliary.maximise(free, ridge, identity if jacobian else None)
            except UndeterminedError:
                continue
            matrix, bias = change[:, :dimension], change[:, dimension]
            return Affine(identity + matrix, bias - matrix @ centre), kind
        return Affine.identity(dimension), "none"


def extended(vectors: Floats, centre: Floats) -> Floats:
    """Return the inputs (x − centre, 1) of an affine transform, as (vectors, d + 1)."""
    inputs = np.ones((len(vectors), len(centre) + 1), np.float32)
    np.subtract(vectors, centre, out=inputs[:, :-1])
    return inputs
