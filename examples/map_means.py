"""asrcov run --config-dir examples adaptation=map_means adaptation.tau=10"""

from dataclasses import dataclass, replace

import numpy as np

from asrcov import Adaptation, stored


@stored("map_means")
@dataclass(frozen=True, kw_only=True)
class MapMeans(Adaptation):
    """Moves each mean toward the speaker's frames, against a prior of `tau` frames."""

    tau: float = 20.0

    def adapt(self, utterances, latest, decoding):
        features, posteriors = decoding.posteriors(latest)
        sums = self.tau * decoding.mixtures.gaussians.means
        weights = posteriors.weights
        np.add.at(sums, posteriors.gaussians, weights[:, None] * features[posteriors.frames])
        counts = self.tau + np.bincount(posteriors.gaussians, weights, len(sums))
        mixtures = decoding.mixtures.with_means(sums / counts[:, None])
        return [replace(utterance, mixtures=mixtures) for utterance in utterances]
