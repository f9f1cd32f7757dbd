"""The benchmarks with a car for each speaker keep speakers apart, and cut silence from words."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.signal import welch

from asrcov.base import InputError
from asrcov.corpus import AudioArray, AudioFile
from asrcov.corpus.datasets.fsdd import DIGITS
from asrcov.corpus.datasets.own_cars import (
    ARABIC,
    CarAn4,
    CarDigitsArabic,
    CarDigitsAzerbaijani,
    Trimmed,
)
from asrcov.corpus.simulation.cabin import NOISES

TONE = 0.1 * np.sin(2 * np.pi * 700 * np.arange(3200) / 16000)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Twelve speakers with three takes of each digit, and white noise."""
    folder = tmp_path_factory.mktemp("arabic")
    (folder / "noise").mkdir()
    for seed, name in enumerate(NOISES):
        samples = np.random.default_rng(seed).uniform(-0.5, 0.5, 16000)
        soundfile.write(folder / f"noise/{name}.flac", samples, 8000)
    soundfile.write(folder / "word.wav", np.pad(TONE, 800), 16000)
    for digit in DIGITS:
        (own := folder / "arabic-digits" / digit.lower()).mkdir(parents=True)
        for speaker, take in np.ndindex(12, 3):
            (own / f"{speaker:08}_NO_{take:02}.wav").hardlink_to(folder / "word.wav")
    for speaker, digit in np.ndindex(12, 10):
        (own := folder / f"azerbaijani-digits/{speaker:02}").mkdir(parents=True, exist_ok=True)
        (own / f"{digit}_{speaker:02}_1.wav").hardlink_to(folder / "word.wav")
    return folder


@pytest.fixture(autouse=True)
def data(folder, monkeypatch):
    monkeypatch.setenv("ASRCOV_DATA", str(folder))


def test_every_speaker_is_tested_once_and_is_in_one_set_of_a_fold():
    folds, tested, tuned = CarDigitsArabic().folds(), Counter(), Counter()
    for fold in folds:
        train, dev, test = ({u.group for u in part} for part in (fold.train, fold.dev, fold.test))
        assert len(train) + len(dev) + len(test) == len(train | dev | test) == 12
        tested.update(test)
        tuned.update(dev)
        recordings = [r.recording.path for u in fold.test for r in u.audio.speech.recordings]
        assert len(recordings) == len(set(recordings)) == 30 * len(test)
        for u in fold.train + fold.dev + fold.test:
            paths = [r.recording.path for r in u.audio.speech.recordings]
            assert u.words == tuple(
                ARABIC.split()[DIGITS.index(p.parent.name.upper())] for p in paths
            )
            assert {int(p.name[:8]) for p in paths} == {int(u.group)} == {int(u.audio.car)}
            assert u.speaker == u.id
    assert len(tested) == 12
    assert set(tested.values()) == set(tuned.values()) == {1}
    assert CarDigitsArabic(fold=2).folds() == folds[1:2]
    lengths = {len(u.words) for fold in folds for u in fold.train}
    assert (min(lengths), max(lengths)) == (1, 16)


def test_five_folds_test_every_azerbaijani_recording_once(folder):
    folds, heard = CarDigitsAzerbaijani().folds(), []
    for fold in folds:
        train, dev, test = ({u.group for u in part} for part in (fold.train, fold.dev, fold.test))
        assert len(train) + len(dev) + len(test) == len(train | dev | test) == 12
        for u in fold.test:
            for word, trimmed in zip(u.words, u.audio.speech.recordings, strict=True):
                digit, speaker, _ = trimmed.recording.path.stem.split("_")
                assert speaker == u.group == u.audio.car
                assert (word == "BIR", trimmed.geminates) == (digit == "1", digit in "789")
                heard.append(trimmed.recording.path)
    assert len(folds) == 5
    assert sorted(heard) == sorted(folder.glob("azerbaijani-digits/*/*"))


def test_fewer_training_speakers_leave_dev_and_test_alone():
    (usual,), (few,) = (CarDigitsAzerbaijani(fold=2, train_speakers=n).folds() for n in (None, 3))
    assert (few.dev, few.test) == (usual.dev, usual.test)
    assert len({u.group for u in few.train}) == 3
    assert set(few.train) < set(usual.train)
    with pytest.raises(InputError, match="fold 2 has 8 training speakers"):
        CarDigitsAzerbaijani(fold=2, train_speakers=9).folds()


def test_a_recording_whose_name_says_no_digit_is_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("ASRCOV_DATA", str(tmp_path))
    (tmp_path / "azerbaijani-digits/01").mkdir(parents=True)
    (tmp_path / "azerbaijani-digits/01/copy.wav").touch()
    with pytest.raises(InputError, match=r"copy\.wav: the name is not DIGIT_SPEAKER_TAKE"):
        CarDigitsAzerbaijani().folds()


def test_each_speaker_of_an4_has_a_car_and_is_in_one_set(monkeypatch, require):
    monkeypatch.undo()
    require("an4", "noise")
    (corpus,) = CarAn4(condition="mm").folds()
    parts = corpus.train, corpus.dev, corpus.test
    cars = [{u.audio.car for u in part} for part in parts]
    assert [len(own) for own in cars] == [62, 12, 10]
    assert len(set.union(*cars)) == 84
    assert all(u.group == u.audio.car == u.audio.speech.path.parent.name for u in sum(parts, ()))
    assert {u.audio.snr for u in corpus.test} == {CarDigitsArabic().high_snr}


def test_a_fixed_length_leaves_training_alone():
    (usual,), (fixed,) = (CarDigitsArabic(fold=1, digits=n).folds() for n in (None, 3))
    assert fixed.train == usual.train
    assert {len(u.words) for u in fixed.dev + fixed.test} == {3}


def test_noise_is_mostly_low_and_each_car_has_its_own_channel():
    source = CarDigitsArabic(fold=1, condition="mm")
    white = AudioArray(np.random.default_rng(0).uniform(-0.5, 0.5, 24000), 8000)
    audio = replace(source.folds()[0].dev[0].audio, speech=white)

    def spectra(**changes):
        return [welch(part, 8000, nperseg=32)[1] for part in replace(audio, **changes).components()]

    speech, noise = spectra()
    assert noise[:5].sum() > 0.6 * noise.sum()  # White noise has 0.3 of it there.
    assert 10 * np.log10(speech.sum() / noise.sum()) == pytest.approx(source.high_snr, abs=3)
    again, other = (10 * np.log10(spectra(**c)[0] / speech) for c in ({"key": ""}, {"car": ""}))
    assert np.ptp(again) < 0.01
    assert np.ptp(other) > 3
    assert replace(audio, car="").fingerprint() != audio.fingerprint()


def test_trimming_keeps_a_closure_and_drops_a_distant_click(tmp_path):
    samples = np.random.default_rng(0).normal(0, 1e-4, 24000)
    samples[1000:1100] += 0.05
    samples[8000:11200] += TONE
    samples[13600:16800] += TONE / 10
    soundfile.write(tmp_path / "word.wav", samples, 16000)
    word = Trimmed(AudioFile(tmp_path / "word.wav"))
    assert word.seconds == len(word.read(8000)) / 8000 == pytest.approx(0.55 + 0.06, abs=0.021)


def test_trimming_keeps_both_syllables_of_a_word_with_a_geminate(tmp_path):
    samples = np.pad(np.concatenate([TONE, np.zeros(4000), TONE / 2]), 4000)
    soundfile.write(tmp_path / "word.wav", samples, 16000)
    plain, double = (Trimmed(AudioFile(tmp_path / "word.wav"), flag) for flag in (False, True))
    assert (plain.seconds, double.seconds) == pytest.approx((0.26, 0.71), abs=0.021)
    assert plain.fingerprint() != double.fingerprint()


@pytest.mark.parametrize("setting", [{"fold": 4}, {"fold": 0}, {"digits": 2.5}, {"condition": 1}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=rf"corpus\.{next(iter(setting))}"):
        CarDigitsArabic(**setting)


def test_missing_recordings_say_how_to_get_them(tmp_path, monkeypatch):
    monkeypatch.setenv("ASRCOV_DATA", str(tmp_path))
    for digit in DIGITS:
        with pytest.raises(InputError, match="Run `asrcov fetch arabic-digits`"):
            CarDigitsArabic().folds()
        (tmp_path / "arabic-digits" / digit.lower()).mkdir(parents=True)
    with pytest.raises(InputError, match=r"only 0 speakers.*asrcov fetch arabic-digits"):
        CarDigitsArabic().folds()
