"""Vocal tract length normalisation, with no need of a transcript.

A speaker's warp is the one under which a mixture of normalised speech finds their loud frames most
likely (Wegmann et al., "Speaker normalization on conversational telephone speech", 1996).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats, offsets_of
from asrcov.base.records import stored
from asrcov.frontend import Frontend, add_deltas
from asrcov.frontend.frames import openings
from asrcov.transforms.clustering import DiagonalGmm

WARPS = tuple(round(0.86 + 0.02 * step, 2) for step in range(15))

_LEAST_FRAMES = 50
_COMPONENTS = (4, 16, 64, 64)  # A small mixture cannot yet set components aside for each sex.


def warped_samples(frontend: Frontend, signals: Iterable[Floats]) -> Floats:
    """Return the louder half of a speaker's first frames under each warp, (warps, frames, dim)."""
    warped = frontend.warped_features(list(openings(signals, frontend.rate)), WARPS)
    offsets = offsets_of([len(features.values) for features in warped[0]])
    samples = np.array([add_deltas(np.vstack([f.values for f in w]), offsets, 1) for w in warped])
    loud = np.argsort(samples[WARPS.index(1.0), :, 0], kind="stable")[offsets[-1] // 2 :]
    samples = samples[:, loud]
    if len(loud) < _LEAST_FRAMES:
        return samples[:, :0]
    # At unit variance, no warp is likelier merely for shrinking the features.
    deviations = samples.std(axis=1, keepdims=True) + 1e-6
    return np.asarray((samples - samples.mean(axis=1, keepdims=True)) / deviations)


@stored("vtln")
@dataclass(frozen=True, eq=False)
class Vtln:
    speech: DiagonalGmm

    @classmethod
    def train(cls, speakers: Sequence[Floats], seed: int) -> "Vtln":
        """Fit the mixture and choose the warps in turn, given each speaker's `warped_samples`."""
        warps, random = [1.0] * len(speakers), np.random.default_rng(seed)
        for components in _COMPONENTS:
            frames = np.vstack([s[WARPS.index(w)] for s, w in zip(speakers, warps, strict=True)])
            vtln = cls(DiagonalGmm.fit(frames[:: 1 + len(frames) // 30_000], components, random))
            warps = [vtln.choose(samples) for samples in speakers]
        return vtln

    def choose(self, samples: Floats) -> float:
        """Return the best warp for `warped_samples`, or 1 if there are too few."""
        if not samples.size:
            return 1.0
        return WARPS[np.argmax([self.speech.log_likelihoods(warped).sum() for warped in samples])]
