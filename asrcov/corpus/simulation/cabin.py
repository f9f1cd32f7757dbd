"""A simulated car: two microphones, three driving conditions, and their noises."""

import functools
from dataclasses import dataclass

import numpy as np

from asrcov.base import Floats
from asrcov.corpus.audio.fingerprints import fingerprint_of
from asrcov.corpus.audio.samples import Audio, AudioFile, resample
from asrcov.corpus.simulation import acoustics
from asrcov.corpus.simulation.acoustics import Response, band, gain, generator, rms, scaled
from asrcov.corpus.source import installed

RATE = 8000
NOISES = ("city", "coffee-shop", "rain", "wind")

_VERSION = 1  # Part of every fingerprint: raise it when the rendering changes.
_SPEECH_LEVEL = 0.03
_CABINS = 4
_REVERBERATION_SECONDS = 0.08
_STRETCHES = {"train": (0.0, 0.5), "dev": (0.5, 0.7), "test": (0.7, 1.0)}


@dataclass(frozen=True)
class _Driving:
    """An engine's range of revolutions per minute, and the relative level of each noise in dB."""

    revolutions: tuple[float, float]
    engine: float
    road: float
    recorded: tuple[float, float, float, float]
    """In the order of NOISES."""


DRIVING = {
    "quiet": _Driving((750, 950), engine=0, road=-8, recorded=(-6, -6, -18, -24)),
    "low": _Driving((1500, 2500), engine=-4, road=0, recorded=(-4, -14, -12, -12)),
    "high": _Driving((2800, 3800), engine=-7, road=0, recorded=(-16, -20, -7, -2)),
}


@dataclass(frozen=True)
class InCar:
    """Speech as one microphone would pick it up in one driving condition."""

    speech: Audio
    hands_free: bool
    driving: str
    snr: float
    """In dB, over the samples that hold speech. Each utterance is within 2 dB of it."""
    noises: tuple[AudioFile, ...]
    key: str
    """Decides everything that is random."""

    @property
    def seconds(self) -> float:
        return self.speech.seconds

    def read(self, sample_rate: int) -> Floats:
        speech, noise = self.components()
        return resample(acoustics.limited(speech + noise), RATE, sample_rate)

    def components(self) -> tuple[Floats, Floats]:
        """Return the speech and the noise at the microphone, at 8 kHz."""
        random, dry = generator(self.key), self.speech.read(RATE)
        if not dry.any():
            return dry, dry
        speech = self._picked_up(dry, random)
        level = _SPEECH_LEVEL * gain(random.uniform(-3, 3))
        noise_level = level * gain(random.uniform(-2, 2) - self.snr)
        noise = self._noise(random, len(speech))
        return speech * (level / rms(speech[dry != 0])), scaled(noise, noise_level)

    def fingerprint(self) -> str:
        content = [audio.fingerprint() for audio in (self.speech, *self.noises)]
        settings = (self.hands_free, self.driving, float(self.snr), self.key)
        return fingerprint_of("in car", _VERSION, content, settings)

    def _picked_up(self, dry: Floats, random: np.random.Generator) -> Floats:
        cabin = int(random.integers(_CABINS))
        return acoustics.convolved(dry, _impulse_response(cabin)) if self.hands_free else dry

    def _noise(self, random: np.random.Generator, length: int) -> Floats:
        driving = DRIVING[self.driving]
        road = acoustics.shaped_noise(random, length, RATE, lambda hertz: 1 / (150 + hertz))
        sources = [
            (driving.engine, engine(random, length, random.uniform(*driving.revolutions))),
            (driving.road, road * acoustics.swell(random, length, RATE, 1.5)),
        ]
        for decibels, stretch in zip(driving.recorded, self.noises, strict=True):
            sources.append((decibels, excerpt(random, length, stretch)))
        noise = np.sum([gain(db + random.uniform(-3, 3)) * source for db, source in sources], 0)
        return acoustics.filtered(noise, RATE, _hands_free if self.hands_free else _close_talk)


def noise_stretches(part: str) -> tuple[AudioFile, ...]:
    """Return the stretch of each noise recording's first minute that belongs to one set."""
    start, end = _STRETCHES[part]
    stretches = []
    for name in NOISES:
        flac = installed("noise", "noise") / f"{name}.flac"
        path = flac if flac.exists() else installed(f"noise/{name}.ogg", "noise")
        seconds = min(AudioFile(path).seconds, 60.0)
        stretches.append(AudioFile(path, start * seconds, end * seconds))
    return tuple(stretches)


def excerpt(random: np.random.Generator, length: int, stretch: AudioFile) -> Floats:
    """Return samples from a random place in a recording of unit power, which is looped."""
    samples = _loaded(stretch)
    return samples.take(random.integers(len(samples)) + np.arange(length), mode="wrap")


@functools.cache
def _loaded(stretch: AudioFile) -> Floats:
    return scaled(stretch.read(RATE), 1.0)


def engine(random: np.random.Generator, length: int, revolutions: float) -> Floats:
    """Return the harmonics of a four-cylinder engine's firing rate, which drifts a little."""
    orders = np.arange(1, 13)
    amplitudes = random.uniform(0.3, 1, len(orders)) / orders
    phases = np.exp(2j * np.pi * random.random(len(orders)))
    cycle = np.fft.irfft(np.concatenate([[0], amplitudes * phases]), 4096).astype(np.float32)
    firings = np.cumsum(acoustics.swell(random, length, RATE, 0.2), dtype=np.float64)
    positions = firings * (revolutions / 30 / RATE * len(cycle))
    return scaled(cycle[positions.astype(np.int64) % len(cycle)], 1.0)


def _close_talk(hertz: Floats) -> Floats:
    return band(hertz, 80, 6000)


def _hands_free(hertz: Floats) -> Floats:
    """Return the gain of a far microphone: no bass, dull treble, and a resonance at 1.8 kHz."""
    return band(hertz, 250, 2800) * (1 + 0.8 / (1 + ((hertz - 1800) / 400) ** 2))


@functools.cache
def _impulse_response(cabin: int) -> Floats:
    response = reverberation(generator("cabin", cabin), _REVERBERATION_SECONDS, 1.0)
    return acoustics.filtered(response, RATE, _hands_free).astype(np.float32)


def reverberation(random: np.random.Generator, seconds: float, direct: float) -> Floats:
    """Return direct sound of this amplitude, and a tail of unit energy that falls by 60 dB."""
    times = np.arange(round(seconds * RATE)) / RATE
    response = random.standard_normal(len(times)) * gain(-60) ** (times / seconds) * (times > 0.005)
    response /= np.linalg.norm(response)
    response[round(0.003 * RATE)] = direct
    return np.asarray(response)


# Simulated cars that differ: each has its own cabin, microphones and road noise.

_HERTZ = np.linspace(0, RATE / 2, 401)
_OUTSIDE = ("city", "rain", "wind")
_BODY = 500 / np.hypot(500, _HERTZ)
"""Above 500 Hz, the body lets in 6 dB less of the outside with each octave."""


@dataclass(frozen=True, eq=False)
class _Car:
    close_talk: Response
    hands_free: Response
    cabin: Floats
    """The impulse response from the driver's mouth, through the hands-free microphone."""
    road: Response


@functools.cache
def _car(name: str) -> _Car:
    random = generator("car", name)
    close_talk = _microphone(random, (60, 120), (5000, 8000), 2.0)
    hands_free = _microphone(random, (120, 300), (2500, 4500), 6.0)
    echoes = reverberation(random, random.uniform(0.05, 0.09), gain(random.uniform(0, 6)))
    cabin = acoustics.filtered(echoes, RATE, hands_free).astype(np.float32)
    corner, slope = random.uniform(100, 200), random.uniform(1.2, 1.7)  # 7 to 10 dB an octave
    return _Car(close_talk, hands_free, cabin, _response(np.hypot(corner, _HERTZ) ** -slope))


def _response(gains: Floats) -> Response:
    return lambda hertz: np.interp(hertz, _HERTZ, gains)


def _microphone(
    random: np.random.Generator, low: tuple[int, int], high: tuple[int, int], ripple: float
) -> Response:
    """Return a band with corners in these ranges, and three peaks or dips of up to `ripple` dB."""
    corners = random.uniform(*low), random.uniform(*high)
    centres, heights = 300 * 12 ** random.random(3), random.uniform(-ripple, ripple, 3)
    decibels = (heights / (1 + (3 * (_HERTZ[:, None] / centres - 1)) ** 2)).sum(axis=1)
    return _response(band(_HERTZ, *corners) * 10 ** (decibels / 20))


@dataclass(frozen=True)
class InOwnCar(InCar):
    """Speech in one car of many, with its windows shut and no other talker."""

    car: str
    """Decides the cabin, the microphones and the spectrum of the road."""

    def fingerprint(self) -> str:
        return fingerprint_of("own car", _VERSION, self.car, super().fingerprint())

    def _picked_up(self, dry: Floats, random: np.random.Generator) -> Floats:
        if self.hands_free:
            return acoustics.convolved(dry, _car(self.car).cabin)
        return acoustics.filtered(dry, RATE, _car(self.car).close_talk)

    def _noise(self, random: np.random.Generator, length: int) -> Floats:
        car, driving = _car(self.car), DRIVING[self.driving]

        def at(decibels: float, source: Floats) -> Floats:
            return source * gain(decibels + random.uniform(-3, 3))

        road = acoustics.shaped_noise(random, length, RATE, car.road)
        noise = at(driving.road, road * acoustics.swell(random, length, RATE, 1.5))
        noise += at(driving.engine, engine(random, length, random.uniform(*driving.revolutions)))
        recorded = zip(NOISES, driving.recorded, self.noises, strict=True)
        outside = [
            at(db, excerpt(random, length, file)) for name, db, file in recorded if name in _OUTSIDE
        ]
        noise += acoustics.filtered(np.sum(outside, axis=0), RATE, _response(_BODY))
        microphone = car.hands_free if self.hands_free else car.close_talk
        return acoustics.filtered(noise, RATE, microphone)
