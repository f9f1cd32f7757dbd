"""A model's Gaussians as plain arrays, for its users to look into."""

from dataclasses import fields
from functools import cached_property

import numpy as np

from asrcov.base import Array, Floats, InputError, Ints
from asrcov.gaussians import Gaussians
from asrcov.hmm import AcousticModel


class GaussianTable:
    """Each array has a row for each Gaussian, and is a copy. Vectors are of final features."""

    def __init__(self, model: AcousticModel) -> None:
        self._tree, self._mixtures = model.tree, model.mixtures

    def __len__(self) -> int:
        return len(self._mixtures.log_weights)

    def __repr__(self) -> str:
        return f"<GaussianTable of {len(self):,} {self._mixtures.family} Gaussians>"

    @cached_property
    def states(self) -> Ints:
        """The tied state that owns each. It is a column of `log_likelihoods`."""
        return self._mixtures.layout.states.copy()

    @cached_property
    def phones(self) -> Array:
        """The name of that state's phone."""
        return np.array(self._tree.topology.phones)[self._tree.phones[self.states]]

    @cached_property
    def weights(self) -> Floats:
        """They add up to 1 in each state."""
        return np.exp(self._mixtures.log_weights)

    @cached_property
    def means(self) -> Floats:
        """(gaussians, dim)"""
        return np.array(self._own.means)

    @cached_property
    def covariances(self) -> Floats:
        """(gaussians, dim, dim), whatever the family."""
        return np.array(self._own.full_covariances())

    @property
    def _own(self) -> Gaussians:
        if not self._mixtures.has_own_gaussians:
            raise InputError("This model's rows are substates, which share Gaussians. See `parts`.")
        return self._mixtures.gaussians

    @cached_property
    def parts(self) -> dict[str, Array]:
        """The family's own parameters by name, such as SPAM's `basis` and `coefficients`."""
        owners = self._mixtures, self._mixtures.gaussians
        values = {f.name: getattr(owner, f.name) for owner in owners for f in fields(owner)}
        arrays = {name: getattr(value, "classes", value) for name, value in values.items()}
        del arrays["means"], arrays["log_weights"]
        return {name: value.copy() for name, value in arrays.items() if hasattr(value, "shape")}
