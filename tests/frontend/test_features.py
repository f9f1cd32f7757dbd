"""What holds for every front-end that analyses audio."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import soxr
from numpy.testing import assert_allclose, assert_array_equal

from asrcov.base import InputError
from asrcov.base.records import decode, encode
from asrcov.frontend import Etsi, Mfcc, Plp, Psf, Robust
from tests.choices import every


@pytest.fixture(params=[type(each) for each in every("frontend").values() if each.rate])
def kind(request):
    return request.param


@pytest.fixture(params=["speaker", "none"])
def frontend(request, kind):
    return kind(cmvn=request.param)


def test_batching_changes_nothing(kind, speech):
    signals, warps = [speech(pause=0.9), speech()[:100], speech(seed=1)[:7001]], [0.9, 1.0]
    for warp, batch in zip(warps, kind().warped_cepstra(signals, warps), strict=True):
        for signal, together in zip(signals, batch, strict=True):
            assert_array_equal(together, kind().cepstra([signal], warp)[0], strict=True)
            assert together.dtype == np.float32


@pytest.mark.parametrize(("gain", "offset"), [(1e-4, 0), (30, 0), (1, 0.2)])
def test_volume_and_dc_offset_change_nothing(frontend, speech, gain, offset):
    signal = speech(frontend.rate)
    (clean,), (changed,) = (frontend.features([s]) for s in (signal, gain * signal + offset))
    assert_array_equal(changed.frames, clean.frames)
    assert_allclose(changed.values, clean.values, atol=0.02)
    assert changed.values.dtype == np.float32


def test_padding_moves_the_frames_and_nothing_else(frontend, speech):
    signal = speech(frontend.rate)
    (clean,), (padded,) = (frontend.features([s]) for s in (signal, np.pad(signal, frontend.rate)))
    assert_array_equal(padded.frames, clean.frames + 100)
    assert_allclose(padded.values, clean.values, atol=0.02)


def test_silence_is_found_inside_a_recording_and_after_resampling(speech):
    joined = np.concatenate([speech(48000), np.zeros(48000, np.float32), speech(48000)])
    (features,) = Mfcc().features([soxr.resample(joined + 0.1, 48000, 16000)])
    dropped = set(range(438)) - set(features.frames)
    assert set(range(170, 268)) <= dropped <= set(range(167, 272))


@pytest.mark.parametrize(
    "signal", [np.zeros(0), np.arange(399) / 400, np.zeros(8000), np.full(8000, 0.3)]
)
def test_nothing_to_hear_gives_no_frames(frontend, speech, signal):
    signal = signal[: len(signal) * frontend.rate // 16000]
    assert np.isfinite(frontend.cepstra([signal])[0]).all()
    assert frontend.features([signal])[0].values.shape == (0, 13)
    beside, alone = frontend.features([signal, speech()]), frontend.features([speech()])
    assert_array_equal(beside[1].values, alone[0].values)


@pytest.mark.parametrize("samples", [400, 560, 4000])
def test_a_pure_tone_gives_finite_features(kind, samples):
    tone = np.sin(np.pi / 4 * np.arange(samples * kind().rate // 16000))
    (features,) = kind(cmvn="utterance", normalize_variance=True).features([tone])
    assert len(features.values) == 1 + (samples - 400) // 160
    assert np.isfinite(features.values).all()


def test_statistics_are_the_speakers_or_the_utterances(speech):
    frontend, signals = Mfcc(normalize_variance=True), [speech(), 0.1 * speech(pause=0.05)]

    def standard(values):
        return (values - values.mean(axis=0)) / values.std(axis=0)

    cepstra = frontend.cepstra(signals)
    pooled = np.concatenate([features.values for features in frontend.features(signals)])
    assert_allclose(pooled, standard(np.concatenate(cepstra)), atol=1e-4)
    alone = replace(frontend, cmvn="utterance").features(signals)
    assert_allclose(alone[1].values, standard(cepstra[1]), atol=1e-4)


def test_settings_survive_storage_and_pickling(kind):
    frontend = kind(sample_rate=8000, cmvn="utterance")
    assert decode(encode(frontend, []), []) == pickle.loads(pickle.dumps(frontend)) == frontend


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (Mfcc, "cmvn", "global"),
        (Mfcc, "sample_rate", 16),
        (Mfcc, "window", "kaiser"),
        (Mfcc, "bands", 5),
        (Mfcc, "bands", 300),
        (Mfcc, "energy_weight", 2),
        (Plp, "high_frequency", 9000),
        (Plp, "dynamic_range", 0),
        (Psf, "sample_rate", 22050),
        (Robust, "normalize_variance", True),
        (Robust, "hangover", -1),
        (Etsi, "sample_rate", 16000),
    ],
)
def test_impossible_settings_are_named(kind, name, value):
    with pytest.raises(InputError, match=f"frontend.{name}"):
        kind(**{name: value})


@pytest.mark.parametrize(("frames", "share"), [(50, 0.75), (150, 0.25), (200, 0), (900, 0)])
def test_the_mean_of_little_speech_leans_toward_the_usual_one(frames, share):
    frontend, usual = Mfcc(sample_rate=8000), np.arange(13.0)
    signal = np.random.default_rng(0).normal(size=120 + 80 * frames).astype(np.float32)
    own = frontend.mean_cepstrum([signal])
    np.testing.assert_allclose(own[1:], frontend.cepstra([signal])[0].mean(axis=0)[1:], atol=1e-4)
    expected = np.append(0, share * (own - usual)[1:])
    for volume in (1, 0.01):
        (features,) = frontend.features([volume * signal], usual=usual)
        np.testing.assert_allclose(features.values.mean(axis=0), expected, atol=1e-3)
