"""Vocal tract length normalisation, with no need of a transcript.

A speaker's warp is the one under which a mixture of normalised speech finds their loud frames most
likely (Wegmann et al., "Speaker normalization on conversational telephone speech", 1996).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base import Floats, Ints, owners_of, stored
from asrcov.base.compiled import kernel
from asrcov.frontend import Frontend
from asrcov.frontend.base import Warped
from asrcov.frontend.frames import openings
from asrcov.gaussians import DiagonalGaussians, Layout, Mixtures
from asrcov.parallel import Executor, Threads
from asrcov.transforms.clustering import DiagonalGmm

WARPS = tuple(round(0.86 + 0.02 * step, 2) for step in range(15))

UNWARPED = WARPS.index(1.0)

_LEAST_FRAMES = 50
_COMPONENTS = (4, 16, 64, 64)  # A small mixture cannot yet set components aside for each sex.


def warped_openings(frontend: Frontend, signals: Iterable[Floats]) -> Warped:
    """Return a speaker's first frames under each warp."""
    return frontend.warped_speech(openings(signals, frontend.rate), WARPS)


def warped_samples(frontend: Frontend, signals: Iterable[Floats]) -> Floats:
    return louder_half(frontend, warped_openings(frontend, signals))


def louder_half(frontend: Frontend, speech: Warped) -> Floats:
    """Return the standardised cepstra and deltas of the louder frames, (warps, frames, dim)."""
    values, offsets = frontend.warped_values(speech), speech.offsets
    loud = np.argsort(values[UNWARPED, 0], kind="stable")[offsets[-1] // 2 :]
    loud = loud if len(loud) >= _LEAST_FRAMES else loud[:0]
    owners = owners_of(offsets)[loud, None]
    around = np.clip(loud[:, None] + np.arange(-2, 3), offsets[owners], offsets[owners + 1] - 1)
    return _standardised_with_deltas(values, around)


@stored("vtln")
@dataclass(frozen=True, eq=False)
class Vtln:
    speech: DiagonalGmm

    @classmethod
    def train(
        cls, speakers: Sequence[Floats], seed: int, executor: Executor | None = None
    ) -> "Vtln":
        """Fit the mixture and choose the warps in turn, given each speaker's `warped_samples`."""
        vtln, random = None, np.random.default_rng(seed)
        for components in _COMPONENTS:
            warps = [1.0] * len(speakers)
            if vtln:
                warps = (executor or Threads(1)).map(vtln.choose, speakers)
            frames = np.vstack([s[WARPS.index(w)] for s, w in zip(speakers, warps, strict=True)])
            vtln = cls(DiagonalGmm.fit(frames[:: 1 + len(frames) // 30_000], components, random))
        assert vtln
        return vtln

    def choose(self, samples: Floats) -> float:
        """Return the best warp for `warped_samples`, or 1 if there are too few."""
        if not samples.size:
            return 1.0
        scores = self._mixture.score(samples.reshape(-1, samples.shape[2]))
        return WARPS[int(scores.reshape(len(WARPS), -1).sum(axis=1, dtype=np.float64).argmax())]

    @cached_property
    def _mixture(self) -> Mixtures:
        speech = self.speech
        gaussians = DiagonalGaussians(speech.means, speech.variances)
        return Mixtures(Layout.of([len(speech.weights)]), np.log(speech.weights), gaussians)


@kernel
def _standardised_with_deltas(values: Floats, around: Ints) -> Floats:
    """Take (warps, dim, frames) values, and each chosen frame among two neighbours on each side.

    At unit variance, no warp is likelier merely for shrinking the features.
    """
    warps, dim, frames = len(values), values.shape[1], len(around)
    samples, column = np.empty((warps, frames, 2 * dim), np.float32), np.empty(frames, np.float32)
    for warp in range(warps):
        for i in range(2 * dim):
            row = values[warp, i % dim]
            for t in range(frames):
                if i < dim:
                    column[t] = row[np.uint64(around[t, 2])]
                else:
                    near = row[np.uint64(around[t, 3])] - row[np.uint64(around[t, 1])]
                    far = row[np.uint64(around[t, 4])] - row[np.uint64(around[t, 0])]
                    column[t] = np.float32(0.1) * near + np.float32(0.2) * far
            mean = variance = 0.0
            for t in range(frames):
                mean += column[t] / frames
            for t in range(frames):
                variance += (column[t] - mean) ** 2 / frames
            scale = 1 / (np.sqrt(variance) + 1e-6)
            for t in range(frames):
                samples[warp, t, i] = (column[t] - mean) * scale
    return samples
