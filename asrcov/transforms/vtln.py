"""Vocal tract length normalisation, with no need of a transcript.

A speaker's warp is the one under which a mixture of normalised speech finds their loud frames most
likely (Wegmann et al., "Speaker normalization on conversational telephone speech", 1996).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats, Ints, owners_of
from asrcov.base.compiled import kernel
from asrcov.base.records import stored
from asrcov.frontend import Frontend
from asrcov.frontend.base import Warped
from asrcov.frontend.frames import openings
from asrcov.gaussians import Layout, Mixtures
from asrcov.gaussians.backends.diag import DiagonalGaussians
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
        warps, random = [UNWARPED] * len(speakers), np.random.default_rng(seed)

        def fit(components: int) -> "Vtln":
            frames = np.vstack([own[warp] for own, warp in zip(speakers, warps, strict=True)])
            return cls(DiagonalGmm.fit(frames[:: 1 + len(frames) // 30_000], components, random))

        for components in _COMPONENTS[:-1]:
            climb = fit(components)._climb
            warps = (executor or Threads(1)).map(climb, zip(speakers, warps, strict=True))
        return fit(_COMPONENTS[-1])

    def choose(self, samples: Floats) -> float:
        """Return the best warp for `warped_samples`, or 1 if there are too few."""
        return WARPS[self._log_likelihoods(samples).argmax()] if samples.size else 1.0

    def _climb(self, start: tuple[Floats, int]) -> int:
        """Return the index of the peak nearest to a speaker's last warp, which is seldom far."""
        samples, best = start
        scores = np.full(len(WARPS), np.nan)
        while samples.size:
            near = range(max(best - 1, 0), min(best + 2, len(WARPS)))
            if not (new := [warp for warp in near if np.isnan(scores[warp])]):
                break
            scores[new] = np.nan_to_num(self._log_likelihoods(samples[new]))
            best = int(np.nanargmax(scores))
        return best

    def _log_likelihoods(self, samples: Floats) -> Floats:
        scores = self._mixture.score(samples.reshape(-1, samples.shape[2]))
        return np.asarray(scores.reshape(len(samples), -1).sum(axis=1, dtype=np.float64))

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
