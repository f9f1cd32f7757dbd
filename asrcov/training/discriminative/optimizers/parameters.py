"""A whole model as one vector: its family's coordinates, and then its mixture weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.gaussians import Coordinates, Mixtures, Stats


@dataclass(frozen=True, eq=False)
class Parameters:
    """Unconstrained changes to a model. One frame's Fisher information in each is about one."""

    origin: Mixtures

    @cached_property
    def owners(self) -> Ints:
        """(size,) The Gaussian of each entry, or -1 if it is shared."""
        return np.concatenate([self._coordinates.owners, np.arange(len(self.origin.log_weights))])

    def per_entry(self, counts: Floats) -> Floats:
        """Give each entry its Gaussian's count, and a shared entry the total."""
        return np.append(counts, counts.sum())[self.owners]

    def mixtures(self, changes: Floats) -> Mixtures:
        """Return the model after (size,) changes."""
        own, logits = np.split(changes, [self._coordinates.size])
        gaussians = self._coordinates.gaussians(own)
        return Mixtures(self.origin.layout, self._log_weights(logits), gaussians)

    def gradient(self, changes: Floats, stats: Stats) -> Floats:
        """(size,) The gradient of the weighted log-likelihood that signed statistics stand for."""
        own, logits = np.split(changes, [self._coordinates.size])
        totals = stats.layout.state_totals(stats.counts)[stats.layout.states]
        weights = stats.counts - totals * np.exp(self._log_weights(logits))
        return np.concatenate([self._coordinates.gradient(own, stats), weights])

    def _log_weights(self, logits: Floats) -> Floats:
        layout, logits = self.origin.layout, self.origin.log_weights + logits
        normalised: Floats = (
            logits - np.logaddexp.reduceat(logits, layout.offsets[:-1])[layout.states]
        )
        return normalised

    @cached_property
    def _coordinates(self) -> Coordinates:
        return self.origin.gaussians.coordinates()
