"""asrcov run --config-dir examples mapping=compress mapping.knee=1"""

from dataclasses import dataclass

import numpy as np

from asrcov import FeatureMap, Mapping, stored


@stored("arcsinh")
@dataclass(frozen=True)
class Arcsinh(FeatureMap):
    scales: np.ndarray

    def apply(self, features):
        ratios = features / self.scales
        log_jacobian = -0.5 * np.log1p(ratios**2).sum(axis=1).mean()
        return self.scales * np.arcsinh(ratios), float(log_jacobian)


@dataclass(frozen=True)
class Compress(Mapping):
    """Draws in the values that lie more than `knee` deviations from zero."""

    knee: float = 2.0

    def train(self, data):
        powers = [(features**2).mean(axis=0) for features, states in data.utterances()]
        return Arcsinh(self.knee * np.sqrt(np.mean(powers, axis=0)))
