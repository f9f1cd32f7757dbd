"""The in-car benchmark keeps its design, and augmentation does what it says."""

import pickle
from collections import defaultdict

import numpy as np
import pytest
import soundfile

from asrcov.base import InputError
from asrcov.corpus import AudioArray, Utterance
from asrcov.corpus.datasets.car_digits import CarDigits
from asrcov.corpus.datasets.demo import Demo
from asrcov.corpus.simulation.augmentation import augment
from asrcov.corpus.simulation.cabin import NOISES

TONE = AudioArray(0.1 * np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000), 8000)


@pytest.fixture
def demo_in_car(tmp_path, monkeypatch):
    """Return a function that drives a part of the demo corpus through white noise."""
    monkeypatch.setenv("ASRCOV_DATA", str(tmp_path))
    (tmp_path / "noise").mkdir()
    for seed, name in enumerate(NOISES):
        samples = np.random.default_rng(seed).uniform(-0.5, 0.5, 16000)
        soundfile.write(tmp_path / f"noise/{name}.flac", samples, 8000)
    return lambda **settings: CarDigits(source=Demo(fraction=0.2), **settings).folds()[0]


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)))


def test_digit_strings_share_recordings_only_within_a_cluster(require):
    require("fsdd", "noise")
    (corpus,) = CarDigits().folds()
    clusters = defaultdict(set)
    for utterance in corpus.train + corpus.dev + corpus.test:
        recordings = utterance.audio.speech.recordings
        assert len(recordings) == len(utterance.words)
        for recording, word in zip(recordings, utterance.words, strict=True):
            clusters[recording].add(utterance.group)
            assert (recording.path.name[0] == "6") == (word == "SIX")
    assert all(len(groups) == 1 for groups in clusters.values())
    tested = {u.group for u in corpus.test}
    assert len(tested) >= 100
    assert tested.isdisjoint(u.group for u in corpus.train + corpus.dev)
    assert sum(groups <= tested for groups in clusters.values()) >= 1000
    assert sum(len(u.words) for u in corpus.test) >= 3000
    assert {len(u.words) for u in corpus.test} == set(range(1, 8))
    audio = corpus.dev[0].audio
    assert len(audio.read(8000)) == round(8000 * audio.seconds)


@pytest.mark.parametrize(
    ("condition", "trained", "tested"),
    [
        ("wm", "close-quiet close-low close-high far-quiet far-low far-high", None),
        ("mm", "far-quiet far-low", "far-high"),
        ("hm", "close-quiet close-low close-high", "far-low far-high"),
    ],
)
def test_conditions(demo_in_car, condition, trained, tested):
    corpus = demo_in_car(condition=condition)
    for part, expected in [(corpus.train, trained), (corpus.dev + corpus.test, tested or trained)]:
        found = {f"{'far' if u.audio.hands_free else 'close'}-{u.audio.driving}" for u in part}
        assert found == set(expected.split())
        assert len({u.speaker for u in part}) == len(part)
    assert not corpus.held_out_dev
    stretches = (part[0].audio.noises for part in (corpus.train, corpus.dev, corpus.test))
    for train, dev, test in zip(*stretches, strict=True):
        assert train.end <= dev.start < dev.end <= test.start


def test_the_signal_to_noise_ratio_is_the_one_asked_for(demo_in_car):
    corpus = demo_in_car(quiet_snr=30, low_snr=15, high_snr=0, close_talk_gain=7)
    for utterance, expected in zip(corpus.dev, [37, 22, 7, 30, 15, 0], strict=False):
        speech, noise = utterance.audio.components()
        assert decibels(speech) - decibels(noise) == pytest.approx(expected, abs=2.01)
        np.testing.assert_array_equal(utterance.audio.read(8000), speech + noise)


def test_rendering_is_repeatable_and_fingerprints_follow_it(demo_in_car):
    first, again = demo_in_car().dev, pickle.loads(pickle.dumps(demo_in_car().dev[:3]))
    np.testing.assert_array_equal(first[2].audio.read(8000), again[2].audio.read(8000))
    assert first[2].audio.fingerprint() == again[2].audio.fingerprint()
    assert first[2].audio.fingerprint() != demo_in_car(high_snr=0).dev[2].audio.fingerprint()
    assert len({u.audio.fingerprint() for u in first}) == len(first)


def test_speed_scales_duration_and_pitch():
    copies = augment([Utterance("u", "s", ("GO",), TONE)])
    for copy, speed in zip(copies, (0.9, 1.1), strict=True):
        samples = copy.audio.read(8000)
        assert len(samples) == round(8000 * copy.audio.seconds) == round(8000 / speed)
        assert np.abs(np.fft.rfft(samples, 8000)).argmax() == round(1000 * speed)


def test_noisy_copies_are_new_speakers_that_depend_on_the_seed():
    original = [Utterance("u", "s", ("GO",), TONE)]
    copies = augment(original, noisy_copies=3)
    for key in (lambda u: u.id, lambda u: u.speaker, lambda u: u.audio.fingerprint()):
        assert len({key(u) for u in (*original, *copies)}) == 6
    for copy in copies[2:]:
        assert 10 <= decibels(TONE.samples) - decibels(copy.audio.read(8000) - TONE.samples) <= 25
    same, other = (augment(original, (), 1, seed)[0].audio.read(8000) for seed in (0, 1))
    np.testing.assert_array_equal(same, copies[2].audio.read(8000))
    assert not np.array_equal(same, other)
    with pytest.raises(InputError, match="speeds"):
        augment(original, speeds=(0.0,))
