"""The statistics of a stochastic vector mapping, and the update of one environment."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.transforms.auxiliary import Auxiliary, UndeterminedError

_LEAST_FRAMES = 0.2
"""A region with less than this counts as empty. Soft weights are never quite zero."""

_DAMPING = 2e-4
"""Shortens a step along inputs that nearly repeat others. It cannot lower the likelihood."""


@dataclass(frozen=True, eq=False)
class MappingStats:
    """The auxiliary function of each environment that has been seen."""

    auxiliaries: dict[int, Auxiliary]

    def __add__(self, other: "MappingStats") -> "MappingStats":
        ours, theirs = self.auxiliaries, other.auxiliaries
        both = {key: ours[key] + theirs[key] for key in ours if key in theirs}
        return MappingStats(ours | theirs | both)


@dataclass(frozen=True, eq=False)
class MappingGradient:
    """Sums over frames of a gradient and of its absolute value, shaped like the parameters."""

    total: Floats
    magnitude: Floats

    def __add__(self, other: "MappingGradient") -> "MappingGradient":
        return MappingGradient(self.total + other.total, self.magnitude + other.magnitude)


def ml_update(
    parameters: Floats,
    matrix_columns: int,
    auxiliary: Auxiliary,
    prior: float,
    matrix_prior: float | None,
) -> Floats:
    """Return the joint optimum of the matrix and all biases, as (d, inputs).

    The priors, in frames, are centred on `parameters`. Empty regions keep their biases, and the
    matrix is kept if it has no prior or if the data does not determine it.
    """
    if auxiliary.count < _LEAST_FRAMES:
        return parameters
    energies = auxiliary.energies()
    frames, regions = np.hsplit(energies / auxiliary.count, [matrix_columns])
    precisions = regions.sum(axis=1, keepdims=True)
    counts = auxiliary.count * (regions / precisions).max(axis=0)
    biases = matrix_columns + np.flatnonzero(counts >= _LEAST_FRAMES)
    ridge = _DAMPING * energies
    ridge[:, matrix_columns:] += prior * precisions
    if matrix_columns and matrix_prior is not None:
        ridge[:, :matrix_columns] += matrix_prior * frames
        matrix = np.eye(matrix_columns) + parameters[:, :matrix_columns]
        free = np.append(np.arange(matrix_columns), biases)
        with suppress(UndeterminedError):
            return parameters + auxiliary.maximise(free, ridge, matrix)
    return parameters + auxiliary.maximise(biases, ridge) if len(biases) else parameters
