"""Every form of audio gives the signal that it holds, or an error that says what to do."""

import pickle
import tracemalloc

import numpy as np
import pytest
import soundfile

from asrcov.base import InputError
from asrcov.corpus import AudioArray, AudioFile
from asrcov.corpus.audio import fingerprints

RATE = 16000


def chord(rate=RATE, seconds=1.0):
    times = np.arange(round(rate * seconds)) / rate
    tones = np.sin(2 * np.pi * 310 * times) + np.sin(2 * np.pi * 1270 * times)
    return 0.4 * tones * np.sin(np.pi * times / seconds)


def written(path, samples=None, rate=RATE, **options):
    soundfile.write(path, chord(rate) if samples is None else samples, rate, **options)
    return path


def error_decibels(samples, expected):
    assert samples.dtype == np.float32
    assert samples.shape == expected.shape
    return 10 * np.log10(np.sum((samples - expected) ** 2) / np.sum(expected**2))


FORMS = [
    ("a.wav", "WAV", "PCM_U8", -30),
    ("a.WAV", "WAV", "PCM_16", -75),
    ("a.wav", "WAV", "PCM_24", -120),
    ("a.wav", "WAV", "PCM_32", -120),
    ("a.wav", "WAV", "FLOAT", -120),
    ("a.wav", "WAV", "ULAW", -30),
    ("a.wav", "WAV", "ALAW", -30),
    ("a.wav", "WAVEX", "PCM_16", -75),
    ("a.aiff", "AIFF", "PCM_16", -75),
    ("a.flac", "FLAC", "PCM_16", -75),
    ("a.ogg", "OGG", "VORBIS", -20),
    ("a.opus", "OGG", "OPUS", -20),
    ("a.mp3", "MP3", "MPEG_LAYER_III", -20),
    ("a.sph", "NIST", "PCM_16", -75),
]
every_form = pytest.mark.parametrize(("name", "container", "subtype", "loss"), FORMS)


@every_form
def test_every_format_gives_the_signal(tmp_path, name, container, subtype, loss):
    path = written(tmp_path / f"é, (x=1) {name}", format=container, subtype=subtype)
    assert error_decibels(AudioFile(path).read(RATE), chord()) < loss
    assert error_decibels(AudioFile(path, 0.25, 0.75).read(RATE), chord()[4000:12000]) < loss
    assert error_decibels(np.concatenate(list(AudioFile(path).blocks(RATE, 0.13))), chord()) < loss
    assert AudioFile(path).seconds == 1.0


@every_form
def test_a_truncated_file_is_refused(tmp_path, name, container, subtype, loss):
    path = written(tmp_path / name, chord(seconds=3), format=container, subtype=subtype)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 4 // 5])
    with pytest.raises(InputError, match=f"{name}: the audio is cut short"):
        AudioFile(path).read(RATE)


@every_form
def test_a_damaged_file_gives_finite_samples_or_our_error(
    tmp_path, damaged, name, container, subtype, loss
):
    path = written(tmp_path / name, chord(seconds=0.1), format=container, subtype=subtype)
    for content in damaged(path.read_bytes(), 25, within=150):
        path.write_bytes(content)
        try:
            assert np.isfinite(AudioFile(path).read(RATE)).all()
        except InputError as error:
            assert str(error).startswith(str(path))


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000])
def test_other_rates_are_resampled_and_a_lower_one_warned_of(tmp_path, caplog, rate):
    audio = AudioFile(written(tmp_path / "a.wav", rate=rate))
    assert error_decibels(audio.read(RATE), chord()) < -70
    assert error_decibels(np.concatenate(list(audio.blocks(RATE, 0.13))), chord()) < -70
    assert caplog.text.count("accuracy will suffer") == (rate < RATE)


def unlabelled_mp3(path, samples, **options):
    content = written(path, samples, **options).read_bytes()
    path.write_bytes(content.replace(b"Xing", bytes(4)).replace(b"Info", bytes(4)))
    return AudioFile(path)


def test_an_mp3_that_states_no_length_is_read_whole_or_refused(tmp_path):
    samples = np.r_[np.zeros(RATE), chord()]
    options = {"bitrate_mode": "CONSTANT", "compression_level": 0.5}
    whole = unlabelled_mp3(tmp_path / "constant.mp3", samples, **options).read(RATE)
    assert np.sum(whole**2) == pytest.approx(np.sum(chord() ** 2), rel=0.1)
    with pytest.raises(InputError, match=r"no usable length.*ffmpeg -i"):
        unlabelled_mp3(tmp_path / "variable.mp3", samples).read(RATE)


def test_channels_are_mixed_or_chosen(tmp_path):
    path = written(tmp_path / "a.wav", np.stack([chord(), chord() / 2], axis=1))
    assert error_decibels(AudioFile(path).read(RATE), 0.75 * chord()) < -70
    assert error_decibels(AudioFile(path, channel=1).read(RATE), chord() / 2) < -65
    with pytest.raises(InputError, match=r"no channel 2\. Choose from 0 to 1"):
        AudioFile(path, channel=2).read(RATE)


@pytest.mark.parametrize("riff", [0, 8, 36, 0xFFFFFFFF])
@pytest.mark.parametrize("length", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_header_written_to_a_pipe(tmp_path, riff, length):
    content = bytearray(written(tmp_path / "a.wav").read_bytes())
    content[4:8], content[40:44] = riff.to_bytes(4, "little"), length.to_bytes(4, "little")
    (tmp_path / "a.wav").write_bytes(content)
    assert error_decibels(AudioFile(tmp_path / "a.wav").read(RATE), chord()) < -75


@pytest.mark.parametrize("samples", [np.zeros(RATE), chord() / 1000, chord() + 0.1])
def test_silence_low_volume_and_an_offset_pass_unchanged(tmp_path, samples):
    path = written(tmp_path / "a.wav", samples, subtype="FLOAT")
    np.testing.assert_array_equal(AudioFile(path).read(RATE), samples.astype(np.float32))


@pytest.mark.parametrize("length", [0, 100])
def test_less_than_a_frame_is_read_with_a_warning(tmp_path, caplog, length):
    assert len(AudioFile(written(tmp_path / "a.wav", np.zeros(length))).read(8000)) == length // 2
    assert len(AudioArray(np.zeros(length), RATE).read(8000)) == length // 2
    assert caplog.text.count("under one frame") == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not audio.*ffmpeg -i"),
        (b"<html>Not found</html>", "not audio.*ffmpeg -i"),
        (b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\n", "sph2pipe -f wav"),
    ],
)
def test_an_unreadable_file_gets_a_conversion_command(tmp_path, content, message):
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(InputError, match=message):
        AudioFile(tmp_path / "a.wav").read(RATE)


def test_other_faults_are_refused(tmp_path):
    path = written(tmp_path / "a.wav", np.r_[chord(), np.nan], subtype="FLOAT")
    for audio, message in [
        (AudioFile(path), "NaN"),
        (AudioFile(path, 0.5, 2.0), "has no part from 0.5 to 2.0 s"),
        (AudioFile(tmp_path / "missing.wav"), "Check the path"),
    ]:
        with pytest.raises(InputError, match=message):
            audio.read(RATE)


def test_a_long_file_is_read_in_bounded_memory(tmp_path):
    audio = AudioFile(written(tmp_path / "a.wav", np.zeros(300 * RATE, np.int16)))
    tracemalloc.start()
    samples = sum(len(block) for block in audio.blocks(8000, 2.0))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert samples == 300 * 8000
    assert peak < samples  # A quarter of the bytes that the result would take.


@pytest.mark.parametrize(
    ("samples", "loss"),
    [
        (chord(), -120),
        (np.round(chord() * 2**15).astype(np.int16), -75),
        (np.round(chord() * 2**15).astype(int).tolist(), -75),
        (np.round(chord() * 2**31).astype(np.int32), -120),
        (np.round(chord() * 128 + 128).astype(np.uint8), -35),
        (np.stack([chord() * 1.2, chord() * 0.8]), -120),
        (np.stack([chord() * 1.2, chord() * 0.8], axis=1), -120),
    ],
)
def test_arrays_are_scaled_and_mixed(samples, loss):
    audio = pickle.loads(pickle.dumps(AudioArray(samples, RATE)))
    assert error_decibels(audio.read(RATE), chord()) < loss
    assert error_decibels(np.concatenate(list(audio.blocks(RATE, 0.3))), chord()) < loss


@pytest.mark.parametrize(
    ("samples", "rate"), [(["a"], RATE), (np.zeros((2, 2, 2)), RATE), ([np.inf], RATE), ([0.0], 16)]
)
def test_bad_arrays_are_refused(samples, rate):
    with pytest.raises(InputError, match="the audio array"):
        AudioArray(samples, rate)


def test_a_fingerprint_follows_content_and_settings_but_not_the_path(tmp_path):
    first, second = written(tmp_path / "a.wav"), written(tmp_path / "b.wav")
    before = AudioFile(first).fingerprint()
    assert AudioFile(second).fingerprint() == before
    written(first, -chord())
    others = [AudioFile(first), AudioFile(second, 0.1), AudioFile(second, channel=0)]
    assert len({before, *(audio.fingerprint() for audio in others)}) == 4


def test_a_later_process_recalls_fingerprints_of_unchanged_files(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_SETTLING_NANOSECONDS", -1)
    path = written(tmp_path / "a.wav")
    before = AudioFile(path).fingerprint()
    fingerprints._recall.cache_clear()
    with monkeypatch.context() as patch:
        patch.delattr("hashlib.file_digest")
        assert AudioFile(path).fingerprint() == before
    assert AudioFile(written(path, chord(seconds=2))).fingerprint() != before
