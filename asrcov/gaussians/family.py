"""What a covariance family provides: its Gaussians, their estimator and their coordinates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from asrcov.base import Floats, InputError, Ints
from asrcov.gaussians.statistics import Stats


@dataclass(frozen=True, eq=False)
class LogLinear:
    """Log-densities in an expansion φ: `weights[j] · φ + Σ_k (projections[j, k] · φ[:p])²`."""

    weights: Floats
    """(gaussians, width). φ starts with a one, so column 0 holds the constant terms."""
    projections: Floats | None = None
    """(gaussians, k, p). A low-rank term, which acts on the first p entries of φ."""
    groups: Ints | None = None
    """(gaussians,). Which φ each Gaussian uses, if there are several. A state uses only one."""


@dataclass(frozen=True, eq=False)
class Gaussians(ABC):
    """All the Gaussians of a model, under one constraint on their covariances."""

    means: Floats
    """(gaussians, dim)"""

    @abstractmethod
    def covariances(self) -> Floats:
        """(gaussians, dim) for the diagonal family, else (gaussians, dim, dim)."""

    @abstractmethod
    def precisions(self) -> Floats:
        """The inverses of `covariances`, in the same shape."""

    @abstractmethod
    def expand(self, features: Floats, group: int) -> Floats:
        """Return one group's φ of (frames, dim) float32 features, as (frames, width) float32.

        Subtract `centre` first, and whiten before multiplying different dimensions, or float32
        cancels badly. Either memory order will do.
        """

    @abstractmethod
    def log_linear(self) -> LogLinear:
        """Return the log-densities in terms of `expand`."""

    @property
    @abstractmethod
    def parameters(self) -> int:
        """The number of parameters in means and covariances."""

    @property
    def shared_parameters(self) -> int:
        """How many of `parameters` serve several Gaussians, as a basis does."""
        return 0

    @property
    @abstractmethod
    def multiply_adds(self) -> int:
        """The cost of scoring every Gaussian on one frame, the expansion included."""

    @cached_property
    def centre(self) -> Floats:
        """(dim,) float32. The origin of the expansion."""
        centre: Floats = self.means.mean(axis=0).astype(np.float32)
        return centre

    def with_means(self, means: Floats) -> Self:
        """Return the same covariances around other means."""
        return replace(self, means=np.asarray(means, np.float64))

    def diagonal_covariances(self) -> Floats:
        """(gaussians, dim) Variances, whatever the family."""
        covariances = self.covariances()
        return covariances if covariances.ndim == 2 else covariances.diagonal(0, 1, 2).copy()

    def full_covariances(self, gaussians: Ints | slice = slice(None)) -> Floats:
        """(gaussians, dim, dim) Covariances of all Gaussians or of some, whatever the family."""
        covariances = self.covariances()[gaussians]
        if covariances.ndim == 3:
            return covariances
        return covariances[:, :, None] * np.eye(covariances.shape[1])

    def coordinates(self) -> "Coordinates":
        """Return unconstrained parameters around this model, for gradient optimisers."""
        raise InputError(f"{type(self).__name__} has no gradient. Use optimizer=ebw.")


class Backend(Protocol):
    """The settings and the M-step of one family."""

    @property
    def full_statistics(self) -> bool:
        """Whether `estimate` needs the products of different dimensions."""

    def estimate(self, stats: Stats, previous: Gaussians) -> Gaussians:
        """Return Gaussians that fit the statistics.

        `previous` is of this family, for a warm start, or of any other, for a cold one.
        """


class Coordinates(ABC):
    """Whitened, unconstrained parameters of means and covariances around one model.

    The zero vector is that model, and every vector gives positive definite covariances.
    """

    @property
    @abstractmethod
    def owners(self) -> Ints:
        """(size,) The Gaussian of each entry, or -1 if it is shared."""

    @property
    def size(self) -> int:
        """The length of a vector."""
        return len(self.owners)

    @abstractmethod
    def gaussians(self, vector: Floats) -> Gaussians:
        """Return the model at a vector."""

    @abstractmethod
    def gradient(self, vector: Floats, stats: Stats) -> Floats:
        """(size,) The gradient of `Σ_t w_t log N(x_t)` at a vector, for signed statistics."""
