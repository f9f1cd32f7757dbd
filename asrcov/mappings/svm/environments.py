"""Classes of acoustic conditions, found by clustering whole utterances."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.errors import InputError, counted
from asrcov.base.invariants import Conditions
from asrcov.base.records import stored
from asrcov.transforms.clustering import DiagonalGmm, k_means, standardised

_REASSIGNMENTS = 3


@stored("environments")
@dataclass(frozen=True, eq=False)
class Environments:
    """One mixture per environment. Its components are the regions of a vector mapping."""

    regions: tuple[DiagonalGmm, ...]

    @classmethod
    def train(
        cls, utterances: Sequence[Floats], count: int = 8, components: int = 32, seed: int = 0
    ) -> "Environments":
        """Cluster utterances by their means and variances, then by likelihood."""
        if count < 1 or components < 1:
            sizes = f"{counted(count, 'environment')} of {counted(components, 'region')}"
            problem = f"A mapping cannot have {sizes}."
            raise InputError(f"{problem} Give 1 or more of each.")
        utterances = [features for features in utterances if len(features)]
        if not utterances:
            raise InputError("There are no frames to find environments in. Give training audio.")
        random = np.random.default_rng(seed)

        def fit(labels: Ints) -> "Environments":
            groups = (np.flatnonzero(labels == label) for label in np.unique(labels))
            pools = (np.concatenate([utterances[index] for index in group]) for group in groups)
            return cls(tuple(DiagonalGmm.fit(pool, components, random) for pool in pools))

        # One scale for a feature's mean and deviation, so that the means of deltas weigh little.
        ends = np.cumsum([len(features) for features in utterances])
        scaled = np.split(standardised(np.concatenate(utterances)), ends[:-1])
        summaries = np.array([np.append(one.mean(axis=0), one.std(axis=0)) for one in scaled])
        environments = fit(k_means(summaries, count, random))
        for _ in range(_REASSIGNMENTS):
            environments = fit(np.array([environments.select(one) for one in utterances]))
        if (found := len(environments.regions)) < count:
            logging.getLogger(__name__).warning(
                "The training utterances fall into only %d of %d environments.", found, count
            )
        return environments

    def select(self, features: Floats) -> int:
        """Return the environment under which an utterance is most likely."""
        return int(np.argmax([each.log_likelihoods(features).sum() for each in self.regions]))

    def invariants(self) -> Conditions:
        yield len({regions.means.shape for regions in self.regions}) == 1
