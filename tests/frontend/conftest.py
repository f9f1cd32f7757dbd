import numpy as np
import pytest


def _vowel(formants, rate=16000, seconds=0.3, pitch=110.0):
    """A synthetic vowel: harmonics under resonances, fading in and out."""
    time = np.arange(int(rate * seconds)) / rate
    harmonics = np.arange(pitch, rate / 2, pitch)
    heights = sum(1 / (1 + ((harmonics - f) / (0.08 * f)) ** 2) * 500 / f for f in formants)
    wave = heights @ np.sin(2 * np.pi * np.outer(harmonics, time) + harmonics[:, None] ** 2)
    return 0.05 * wave * np.hanning(len(time)) ** 0.5


def _speech(rate=16000, pause=0.2, seed=0):
    """Synthetic vowels between pauses, over faint noise."""
    gap = np.zeros(int(rate * pause))
    vowels = [(700, 1200, 2600), (300, 2300, 3000), (450, 850, 2500)]
    clean = np.concatenate([gap, *(part for v in vowels for part in (_vowel(v, rate), gap))])
    return (clean + 3e-4 * np.random.default_rng(seed).normal(size=len(clean))).astype(np.float32)


@pytest.fixture(scope="session")
def vowel():
    return _vowel


@pytest.fixture(scope="session")
def speech():
    return _speech
