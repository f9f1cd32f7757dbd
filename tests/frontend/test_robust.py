from dataclasses import replace

import numpy as np
import pytest
import soundfile

from asrcov.base.folders import data_folder
from asrcov.frontend import Mfcc, Robust
from asrcov.frontend.robust import denoised, noise_energies

UNEQUALISED = Robust(equalization_prior=np.inf)
UNFILTERED = Mfcc(low_frequency=64, energy_weight=0.4)


def with_noise(signal, decibels):
    noise = np.random.default_rng(1).normal(size=len(signal))
    return signal + noise * signal.std() * 10 ** (-decibels / 20)


def distortion(frontend, clean, changed):
    """The mean squared difference of the cepstra, without the lifter's weights."""
    return np.square(np.subtract(*replace(frontend, lifter=0).cepstra([clean, changed]))).mean()


@pytest.mark.parametrize("start", [0, 4800], ids=["pause first", "speech first"])
@pytest.mark.parametrize("decibels", [15, 5])
def test_the_filters_reduce_distortion(speech, start, decibels):
    clean = speech()[start:]
    noisy = with_noise(clean, decibels)
    assert distortion(UNEQUALISED, clean, noisy) < 0.9 * distortion(UNFILTERED, clean, noisy)


def test_the_filters_bring_noisy_real_speech_closer_to_the_clean():
    paths = sorted((data_folder() / "an4/wav/an4_clstk").glob("*/*"))[::100]
    if not paths:
        pytest.skip("AN4 is not in ASRCOV_DATA.")
    for path in paths:
        clean, _ = soundfile.read(path)
        noisy = with_noise(clean, 10)
        assert distortion(UNEQUALISED, clean, noisy) < distortion(UNFILTERED, clean, noisy)


def test_noise_is_cut_and_speech_is_kept_even_in_the_first_frame():
    noise = np.random.default_rng(0).gamma(8, 1 / 8, (200, 23))
    energies = noise + 1000 * (np.arange(200) < 60)[:, None]
    decibels = 10 * np.log10(denoised(energies, noise_energies(energies)) / energies)
    assert decibels[:60].min() > -1
    assert decibels[80:].mean() < -15


def test_the_estimate_follows_noise_that_grows():
    truth = np.geomspace(1, 10, 1800)[:, None] * np.geomspace(100, 1, 23)
    energies = truth * np.random.default_rng(0).gamma(8, 1 / 8, truth.shape)
    energies[np.arange(1800) % 100 < 70] *= 50
    assert np.abs(np.log(noise_energies(energies) / truth)).max() < np.log(1.5)


def test_equalisation_reduces_a_channels_effect(speech):
    clean = np.tile(speech(), 3)
    coloured = np.convolve(clean, [1, 0.5, 0.4], mode="same")
    plain, equalised = (
        np.square(np.subtract(*frontend.cepstra([clean, coloured]))[:, 1:]).mean()
        for frontend in (UNEQUALISED, Robust())
    )
    assert equalised < 0.25 * plain


def test_long_pauses_are_dropped_and_speech_keeps_its_hangover(speech):
    (features,) = Robust().features([with_noise(speech(pause=1.0), 5)])
    starts = [100, 230, 360]  # Of vowels 30 frames long.
    needed = {t for start in starts for t in range(start - 15, start + 45)}
    allowed = {t for start in starts for t in range(start - 26, start + 54)}
    assert needed <= set(features.frames) <= allowed


def test_a_recording_with_no_pause_keeps_every_frame(vowel):
    (features,) = Robust().features([vowel([500, 1500], seconds=2)[8000:24000]])
    assert len(features.frames) == 98
