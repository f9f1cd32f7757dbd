"""Each stage of ES 202 050 against its equations, which are written here a sample at a time."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from asrcov.frontend import Etsi
from asrcov.frontend.etsi import frontend as stages
from asrcov.frontend.etsi import noise_reduction
from asrcov.frontend.etsi.frontend import emphasize_peaks
from asrcov.transforms import Projection

EPS = math.exp(-10)


def with_noise(signal, decibels):
    noise = np.random.default_rng(1).normal(size=len(signal))
    return np.float32(signal + noise * signal.std() * 10 ** (-decibels / 20))


@pytest.fixture(scope="module")
def blocks(speech):
    """1.7 s on the scale of 16-bit samples."""
    return 8000 * with_noise(speech(8000), 12).reshape(-1, 80)


def raised_cosine(length, mean=0.5):
    return mean - (1 - mean) * np.cos(2 * np.pi * (np.arange(length) + 0.5) / length)


def centre_bins(lowest, size):
    mels = np.linspace(2595 * np.log10(1 + lowest / 700), 2595 * np.log10(1 + 4000 / 700), 25)
    return np.round(700 * (10 ** (mels / 2595) - 1) / 8000 * size).astype(int)


def spectra(samples):
    """Yield each block's power spectrum, and its mean with the last, from a four-block buffer."""
    padded, last = np.r_[np.zeros(80), samples, np.zeros(160)], 0
    for start in range(0, len(samples), 80):
        power = abs(np.fft.fft(padded[start + 60 : start + 260] * raised_cosine(200), 256)) ** 2
        power = np.r_[power[:128].reshape(64, 2).mean(axis=1), power[128]]
        yield power, (power + last) / 2
        last = power


def energy_detector(blocks):
    mean = speech_blocks = hangover = 0
    for t, block in enumerate(np.float64(blocks), 1):
        memory = 1 - 1 / t if t < 10 else 0.97
        level = 0.5 + 16 / math.log(2) * math.log((64 + block @ block) / 64)
        if level - mean < 20 or t < 10:
            mean += (1 - memory if level < mean or t < 10 else 0.01) * (level - mean)
            mean = max(mean, 80)
        if t <= 4:
            yield False
        elif level - mean > 15:
            speech_blocks += 1
            yield True
        else:
            if speech_blocks > 4:
                hangover = 15
            speech_blocks, hangover = 0, hangover - 1
            yield hangover >= 0


def design(power, mean_power, noise, denoised):
    """Return the Wiener gains, and the denoised magnitudes that the next block's are made from."""
    snr = (0.98 * denoised + 0.02 * np.maximum(mean_power**0.5 - noise**0.5, 0)) ** 2 / noise
    first = snr**0.5 / (1 + snr**0.5)
    snr = np.maximum(first**2 * mean_power / noise, 0.079432823**2)
    gains = snr**0.5 / (1 + snr**0.5)
    return gains, gains * power**0.5


def first_stage(blocks):
    noise, denoised = np.full(65, EPS), 0
    pairs = zip(spectra(blocks.ravel()), energy_detector(blocks), strict=True)
    for t, ((power, mean_power), speech) in enumerate(pairs, 1):
        if not speech:
            memory = 1 - 1 / t if t < 100 else 0.99
            noise = np.maximum(memory * noise + (1 - memory) * mean_power**0.5, EPS)
        gains, denoised = design(power, mean_power, noise**2, denoised)
        yield gains, denoised.sum()


def second_stage(samples, levels):
    noise, denoised, low, factor = 0, 0, 0, 0.8
    levels = [*levels, levels[-1], levels[-1]]
    for t, (power, mean) in enumerate(spectra(samples), 1):
        if t < 11:
            noise = (1 - 1 / t) * noise + mean / t
        else:
            noise = noise * (0.9 + 0.1 * mean / (mean + noise) * (1 + 1 / (1 + 0.1 * mean / noise)))
        gains, denoised = design(power, mean, noise, denoised)
        ratio = math.prod(levels[t - 1 : t + 2]) / np.sqrt(noise).sum() ** 3
        snr = 20 / 3 * math.log10(ratio) if ratio > 1e-5 else -100 / 3
        if snr - low < 10 or t < 10:
            memory = 1 - 1 / t if t < 10 else 0.95 if snr < low else 0.99
            low = memory * low + (1 - memory) * snr
        if levels[t + 1] > 100:
            factor = np.clip(factor + (0.15 if snr < low + 3.5 else -0.3), 0.1, 0.8)
        yield gains, factor


def apply_gains(samples, gains, factors):
    centres, windows = centre_bins(0, 128), np.zeros((25, 65))
    for k in range(24):
        for i in range(centres[k], centres[k + 1] + 1):
            windows[k + 1, i] = (i - centres[k]) / (centres[k + 1] - centres[k])
            windows[k, i] = 1 - windows[k + 1, i]
    hertz = [0, *(np.average(np.arange(65) * 62.5, weights=w) for w in windows[1:-1]), 4000]
    widths = [(hertz[min(k + 1, 24)] - hertz[max(k - 1, 0)]) / 8000 for k in range(25)]
    cosines = np.cos(2 * np.pi * np.outer(range(9), hertz) / 8000) * widths
    for t, (gain, factor) in enumerate(zip(gains, factors, strict=True)):
        half = cosines @ (1 - factor + factor * (windows @ gain) / windows.sum(axis=1))
        taps = np.r_[half[:0:-1], half] * raised_cosine(17)
        yield from np.convolve(samples, taps, "same")[80 * t : 80 * t + 80]


@pytest.mark.parametrize("volume", [1, 0.003], ids=["loud", "at the floors"])
def test_noise_reduction_follows_its_equations(blocks, volume):
    blocks = volume * blocks
    gains, levels = zip(*first_stage(blocks), strict=True)
    assert_allclose(noise_reduction.FirstStage(blocks).gains, gains, atol=1e-4)
    once = np.array(list(apply_gains(blocks.ravel(), gains, np.ones(len(gains)))))
    twice = list(apply_gains(once, *zip(*second_stage(once, levels), strict=True)))
    expected = lfilter([1, -1], [1, -1 + 1 / 1024], twice)
    assert_allclose(noise_reduction.reduce_noise(blocks), expected, atol=1e-4 * blocks.std())


def test_noise_is_cut_and_speech_is_kept(blocks):
    cleaned = noise_reduction.reduce_noise(blocks).reshape(-1, 80)
    decibels = 10 * np.log10(cleaned.var(axis=1) / blocks.var(axis=1))
    assert decibels[np.r_[5:15, 58:68, 108:118]].max() < -20
    assert decibels[np.r_[30:40, 80:90, 130:140]].min() > -6


def waveform_weights(s):
    edged = np.r_[s[0], s, s[-1]]
    teager = abs(edged[1:-1] ** 2 - edged[:-2] * edged[2:])
    contour = np.convolve(np.pad(teager, 4, "edge"), np.ones(9) / 9, "valid")
    peaks = [contour.argmax()]
    for side in (-1, 1):
        while near := [n for n in range(200) if 25 <= side * (n - peaks[-1]) < 80]:
            peaks.append(max(near, key=contour.__getitem__))
        peaks.sort()
    weights, periods = np.zeros(200), np.diff(peaks)
    for peak, period in zip(peaks, [*periods, periods[-1]], strict=True):
        weights[[n for n in range(200) if 0 <= 5 * (n - peak + 4) < 4 * period]] = 1
    weights[np.flatnonzero(np.diff(weights))] = 0.5
    return 1.2 * weights + 0.8 * (1 - weights)


def test_waveform_processing_follows_its_equations(blocks):
    frames = blocks.reshape(-1, 200)
    expected = [frame * waveform_weights(np.float64(frame)) for frame in frames]
    assert_allclose(emphasize_peaks(frames), expected, rtol=1e-5)
    assert_array_equal(emphasize_peaks(1e-4 * frames), 1e-4 * frames)


@pytest.mark.parametrize("volume", [1, 0.002], ids=["loud", "too quiet to equalise fully"])
def test_cepstra_and_their_equalisation_follow_their_equations(blocks, volume):
    spans, centres = volume * blocks.ravel()[: 60 * 201].reshape(-1, 201), centre_bins(64, 256)
    filters, bias, expected = np.zeros((23, 256)), np.zeros(12), []
    for k, (low, centre, high) in enumerate(zip(centres, centres[1:], centres[2:], strict=False)):
        for i in range(low, high + 1):
            rising, falling = (i - low + 1) / (centre - low + 1), (i - centre) / (high - centre + 1)
            filters[k, i] = rising if i <= centre else 1 - falling
    for span in np.float64(spans):
        power = abs(np.fft.fft((span[1:] - 0.9 * span[:-1]) * raised_cosine(200, 0.54), 256)) ** 2
        bands, energy = np.log(filters @ power).clip(-10), math.log(span[1:] @ span[1:])
        c = np.array([bands @ np.cos(i * np.pi / 23 * (np.arange(1, 24) - 0.5)) for i in range(13)])
        expected.append([0.6 * c[0] / 23 + 0.4 * energy, *(c[1:] - bias)])
        step = 0.0087890625 * min(1, max(0, energy - 211 / 64))
        bias += step * (c[1:] - bias - stages._FLAT_CEPSTRUM)
    assert_allclose(stages.mel_cepstra(spans[:, 1:], spans[:, 0], (1.0,))[0], expected, atol=2e-3)


def test_the_equaliser_aims_at_a_flat_spectrum_and_removes_a_channel():
    flat = Etsi().dct() @ np.log(stages.mel_filters(1.0).sum(axis=0))
    assert_allclose(stages._FLAT_CEPSTRUM, flat[1:], atol=1e-4)
    coloured = np.tile(np.arange(13.0), (1500, 1))
    assert_allclose(
        stages.equalized(coloured, np.full(1500, 9.0, np.float32))[-1],
        np.r_[0, flat[1:]],
        atol=1e-3,
    )


def test_derivatives_span_nine_frames():
    values = np.random.default_rng(0).normal(size=(30, 13)).astype(np.float32)
    velocity = [-1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1]
    acceleration = [1, 0.25, -0.285714, -0.607143, -0.714286, -0.607143, -0.285714, 0.25, 1]
    padded = np.pad(values, ((4, 4), (0, 0)), "edge")
    expected = [
        np.r_[values[t], velocity @ padded[t : t + 9], acceleration @ padded[t : t + 9]]
        for t in range(30)
    ]
    assert_allclose(Projection.first(Etsi())(values, np.array([0, 30])), expected, atol=1e-5)


def test_a_tracker_starts_high_and_follows_only_what_is_near_or_far_below():
    def above(*values, unsteady=()):
        steady = ~np.isin(np.arange(14 + len(values)), unsteady)
        flags = stages.above_tracker(np.array([1.0] * 13 + [10, *values]), steady, 1.65)
        return (np.flatnonzero(flags) - 14).tolist()

    assert above(16.6, 16.4) == [0]
    assert above(1.7, 1.6, unsteady=[13]) == [-1, 0]
    assert above(14, 17.9, 17.7) == [1]  # 0.8 × 10 + 0.2 × 14 = 10.8
    assert above(6, 16.6, 16.4) == [1]
    assert above(0, 16.1, 15.9) == [1]  # 0.97 × 10 = 9.7


@pytest.mark.parametrize(
    ("first", "run", "kept"),
    [(60, 2, []), (60, 3, range(52, 61)), (60, 4, range(52, 80)), (20, 4, range(12, 57))],
)
def test_votes_in_a_row_set_the_hangover(first, run, kept):
    """The buffer of frame t holds the votes t + 4 to t + 10, so it has three from t = first − 8."""
    votes = np.isin(np.arange(100), range(first, first + run))
    assert np.flatnonzero(stages.with_hangover(votes)).tolist() == list(kept)


@pytest.mark.parametrize("measurement", ["whole spectrum", "pitch bands", "variance"])
def test_any_one_measurement_finds_speech(measurement):
    def found(excess):
        gains, mel_gains = np.tile([0.1, 0.2], (100, 33))[:, :65], np.full((100, 25), 0.1)
        if measurement == "whole spectrum":
            mel_gains[60:70] *= (1.65 * excess) ** 0.5
        elif measurement == "pitch bands":
            mel_gains[60:70, 1:4] *= 3.25 * excess
            mel_gains[60:70, 4:] *= 0.7
        else:
            gains[60:70] *= (1.65 * excess) ** 0.5
        return stages.speech_frames(gains, mel_gains).any()

    assert found(1.02)
    assert not found(0.98)


def test_long_pauses_are_dropped_and_speech_is_kept(speech):
    (features,) = Etsi().features([with_noise(speech(8000, pause=1.0), 5)])
    starts = [100, 230, 360]  # Of vowels 30 frames long.
    needed = {t for start in starts for t in range(start - 5, start + 40)}
    far = set(range(488)) - {t for start in starts for t in range(start - 12, start + 60)}
    assert needed <= set(features.frames)
    assert len(far & set(features.frames)) < 0.1 * len(far)  # A false alarm keeps nine frames.


def test_speech_at_the_very_start_is_taken_for_noise(speech):
    signal = with_noise(speech(8000), 20)
    whole, cut = (cepstra[:, 0] for cepstra in Etsi().cepstra([signal, signal[30 * 80 :]]))
    assert np.mean(whole[30:45] - cut[:15]) > 3
    assert abs(np.mean(whole[125:145] - cut[95:115])) < 1
