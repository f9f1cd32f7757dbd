"""VTLN on synthetic vowels whose formants are scaled by a known factor."""

import numpy as np
import pytest

from asrcov.frontend import Mfcc, add_deltas
from asrcov.transforms.vtln import WARPS, Vtln, warped_samples

FRONTEND = Mfcc(sample_rate=8000)
VOWELS = [(700, 1200, 2600), (300, 2200, 2900), (450, 850, 2400), (500, 1750, 2500)]


def speaker(scale, seed, count=24):
    """Return the samples of whispered vowels between pauses, with the formants scaled."""
    random, size = np.random.default_rng(seed), 1600
    frequencies, parts = np.fft.rfftfreq(size, 1 / FRONTEND.sample_rate) / scale, []
    for n in range(count):
        envelope = sum(1 / (1 + ((frequencies - f) / (0.06 * f)) ** 2) for f in VOWELS[n % 4])
        vowel = np.fft.irfft(np.fft.rfft(random.normal(size=size)) * envelope)
        parts += [0.1 * vowel, 1e-4 * random.normal(size=size // 2)]
    return warped_samples(FRONTEND, [np.concatenate(parts).astype(np.float32)])


def test_a_known_warp_is_recovered():
    vtln = Vtln.train([speaker(1.0, seed) for seed in range(4)], seed=0)
    scales = np.array([0.92, 0.96, 1.0, 1.04, 1.1])
    warps = np.array([vtln.choose(speaker(scale, 9)) for scale in scales])
    assert warps * scales == pytest.approx(np.ones(5), abs=0.021)


def test_training_on_unlike_speakers_brings_them_together():
    scales = np.array([0.94, 0.97, 1.0, 1.0, 1.03, 1.06])
    speakers = [speaker(scale, seed) for seed, scale in enumerate(scales)]
    vtln = Vtln.train(speakers, seed=0)
    assert np.ptp(scales * [vtln.choose(samples) for samples in speakers]) < 0.04


@pytest.mark.parametrize("seconds", [1, 40])
def test_digital_padding_displaces_no_speech(seconds):
    signals = np.random.default_rng(0).random((2, 20 * FRONTEND.sample_rate), np.float32)
    padded = [np.pad(signal, seconds * FRONTEND.sample_rate) for signal in signals]
    silence = np.zeros(seconds * FRONTEND.sample_rate, np.float32)
    found = warped_samples(FRONTEND, [silence, *padded])
    np.testing.assert_array_equal(found, warped_samples(FRONTEND, signals))


def test_digital_silence_inside_a_recording_displaces_no_speech():
    second = FRONTEND.sample_rate
    before, after = np.random.default_rng(0).random((2, 20 * second), np.float32)
    muted = np.concatenate([before, np.zeros(40 * second, np.float32), after])
    assert warped_samples(FRONTEND, [muted]).shape[1] == 30 * 100 // 2


@pytest.mark.parametrize("samples", [0, 100, 4000])
def test_too_little_speech_is_not_warped(samples):
    little = warped_samples(FRONTEND, [np.random.default_rng(0).random(samples, np.float32)])
    assert little.shape[:2] == (len(WARPS), 0)
    assert Vtln.train([speaker(1.1, 0), little], seed=0).choose(little) == 1.0


@pytest.mark.parametrize("cmvn", ["speaker", "utterance", "none"])
def test_the_samples_are_the_louder_frames_of_each_warps_features(cmvn):
    frontend, random = Mfcc(sample_rate=8000, cmvn=cmvn), np.random.default_rng(0)
    signals = [np.float32(random.normal(size=n) * np.linspace(9, 1, n)) for n in (9000, 0, 7000)]
    found, loud = warped_samples(frontend, signals), None
    for warp in (1.0, 0.86, 1.08):
        parts = [features.values for features in frontend.features(signals, warp)]
        values = add_deltas(np.vstack(parts), np.cumsum([0, *map(len, parts)]), 1)
        loud = np.argsort(values[:, 0])[len(values) // 2 :] if loud is None else loud
        expected = (values[loud] - values[loud].mean(axis=0)) / values[loud].std(axis=0)
        np.testing.assert_allclose(found[WARPS.index(warp)], expected, atol=1e-3)


def test_the_choice_is_the_plain_mixtures():
    vtln = Vtln.train([speaker(1.0, seed) for seed in range(4)], seed=0)
    for scale in (0.92, 1.1):
        samples = speaker(scale, 9)
        best = np.argmax([vtln.speech.log_likelihoods(warped).sum() for warped in samples])
        assert vtln.choose(samples) == WARPS[best]
