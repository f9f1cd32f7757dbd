"""Cutting the silence from a recording of one word, so that words can be joined into strings."""

import functools
from dataclasses import dataclass

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.corpus.audio.fingerprints import fingerprint_of
from asrcov.corpus.audio.samples import AudioFile, resample
from asrcov.corpus.simulation.cabin import RATE

_STEP = RATE // 100
_LONGEST_CLOSURE, _LONGEST_GEMINATE, _MARGIN = 20, 30, 3  # In steps.


@dataclass(frozen=True)
class Trimmed:
    """The one word in a recording, at 8 kHz."""

    recording: AudioFile
    geminates: bool = False
    """Whether the word has a double stop, whose closure is longer."""

    @property
    def seconds(self) -> float:
        return len(_word(self)) / RATE

    def read(self, sample_rate: int) -> Floats:
        return resample(_word(self).copy(), RATE, sample_rate)

    def fingerprint(self) -> str:
        kind = "trimmed geminate" if self.geminates else "trimmed"
        return fingerprint_of(kind, self.recording.fingerprint())


@functools.cache
def _word(trimmed: Trimmed) -> Floats:
    """Return the run of sound around the loudest moment, bridging the closures of stops.

    Sound is what lies 8 dB over the background, though always within 20 to 35 dB of the peak.
    """
    samples = trimmed.recording.read(RATE)
    if len(samples) < _STEP:
        return samples
    steps = samples[: len(samples) // _STEP * _STEP].reshape(-1, _STEP)
    decibels = 10 * np.log10(steps.var(axis=1) + 1e-12)
    decibels -= decibels.max()
    sound = np.flatnonzero(decibels >= np.clip(np.percentile(decibels, 10) + 8, -35, -20))
    closure = _LONGEST_GEMINATE if trimmed.geminates else _LONGEST_CLOSURE
    runs = np.split(sound, np.flatnonzero(np.diff(sound) > closure) + 1)
    run = max(runs, key=lambda run: decibels[run].max())
    return samples[max(run[0] - _MARGIN, 0) * _STEP : (run[-1] + 1 + _MARGIN) * _STEP].copy()
