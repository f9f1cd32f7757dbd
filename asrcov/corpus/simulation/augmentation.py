"""More training data from the same recordings, rendered when it is read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import Floats, InputError
from asrcov.corpus.audio.fingerprints import fingerprint_of
from asrcov.corpus.audio.samples import Audio, resample
from asrcov.corpus.simulation.acoustics import ambient_noise, gain, generator, limited, rms
from asrcov.corpus.source import Utterance, Utterances

_SNR_DECIBELS = (10.0, 25.0)


@dataclass(frozen=True)
class Sped:
    """Audio played faster or slower, which changes its pitch and formants too."""

    audio: Audio
    speed: float

    @property
    def seconds(self) -> float:
        return self.audio.seconds / self.speed

    def read(self, sample_rate: int) -> Floats:
        return resample(self.audio.read(sample_rate), self.speed * sample_rate, sample_rate)

    def fingerprint(self) -> str:
        return fingerprint_of("sped", self.audio.fingerprint(), self.speed)


@dataclass(frozen=True)
class Noisy:
    """Audio with synthetic noise, whose colour and level follow from a key."""

    audio: Audio
    key: str

    @property
    def seconds(self) -> float:
        return self.audio.seconds

    def read(self, sample_rate: int) -> Floats:
        samples, random = self.audio.read(sample_rate), generator(self.key)
        if not len(samples):
            return samples
        level = rms(samples - np.mean(samples)) * gain(-random.uniform(*_SNR_DECIBELS))
        return limited(samples + level * ambient_noise(random, len(samples), sample_rate))

    def fingerprint(self) -> str:
        return fingerprint_of("noisy", self.audio.fingerprint(), self.key)


def augment(
    utterances: Sequence[Utterance],
    speeds: Sequence[float] = (0.9, 1.1),
    noisy_copies: int = 0,
    seed: int = 0,
) -> Utterances:
    """Return only the copies, one at each speed and some with noise, as new speakers."""
    if not all(0.5 <= speed <= 2 for speed in speeds) or len(set(speeds)) < len(speeds):
        raise InputError(f"the speeds are {list(speeds)}. Give distinct factors from 0.5 to 2.")
    if noisy_copies < 0:
        raise InputError(f"noisy_copies is {noisy_copies}. Give 0 or more.")
    sped = [_copy(u, f"speed{speed}", Sped(u.audio, speed)) for speed in speeds for u in utterances]
    noisy = [
        _copy(u, f"noise{copy}", Noisy(u.audio, f"{seed} {copy} {u.id}"))
        for copy in range(1, noisy_copies + 1)
        for u in utterances
    ]
    return (*sped, *noisy)


def _copy(utterance: Utterance, prefix: str, audio: Audio) -> Utterance:
    return replace(
        utterance,
        id=f"{prefix}-{utterance.id}",
        speaker=f"{prefix}-{utterance.speaker}",
        audio=audio,
        group=utterance.group or utterance.speaker,
    )
