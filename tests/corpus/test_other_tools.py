"""Other tools' layouts choose here the samples that they choose there, or are refused."""

import io
import json
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from praatio import textgrid

from asrcov.base import InputError
from asrcov.corpus import AudioArray, AudioFile, read_utterances
from asrcov.corpus.readers import tables

RATE = 8000
SAMPLES = 26_987  # 3.373375 s
LEFT, RIGHT = 2 * np.random.default_rng(0).integers(-4999, 4999, (2, SAMPLES), dtype=np.int16)
MIX = LEFT // 2 + RIGHT // 2


@pytest.fixture(autouse=True)
def audio(tmp_path):
    soundfile.write(tmp_path / "one.wav", LEFT, RATE)
    for name in ("two.wav", "two.flac"):
        soundfile.write(tmp_path / name, np.c_[LEFT, RIGHT], RATE)


@pytest.fixture
def read(tmp_path):
    """Return a function that writes files, and reads the first as a corpus."""

    def run(files, **options):
        for name, content in files.items():
            text = content if isinstance(content, str) else json.dumps(content, indent=1)
            (tmp_path / name).write_text(text)
        return read_utterances(tmp_path / next(iter(files)), **options)

    return run


def assert_samples(utterances, *expected):
    for utterance, samples in zip(utterances, expected, strict=True):
        np.testing.assert_array_equal(utterance.audio.read(RATE) * 2**15, samples)


def nemo(**fields):
    return json.dumps({"audio_filepath": "one.wav", "text": "GO"} | fields)


@pytest.mark.parametrize(
    ("manifest", "expected"),
    [
        ("ID,duration,wav,start,stop,wrd\na,3.37,one.wav,801,4003,GO", LEFT[801:4003]),
        ("ID,duration,wav,start,stop,wrd\na,0.5,$data_root/one.wav,0,4000,GO", LEFT[:4000]),
        ("ID,wav,start,stop,wrd\na,one.wav,800,800,GO", LEFT[800:]),
        ("ID,duration,wav,wrd\na,1.0,one.wav,GO", LEFT),
        ('{"a": {"wav": "{data_root}/one.wav", "length": 3.3, "words": "GO"}}', LEFT),
        ('{"a": {"wav": {"file": "one.wav", "start": 8, "stop": 900}, "wrd": "GO"}}', LEFT[8:900]),
        ("audio,start,stop,text\none.wav,0.5,2,GO", LEFT[4000:16000]),
        ("audio,start,stop,text\none.wav,800,4000,GO", LEFT[800:4000]),
        ("audio,start,stop,text\none.wav,1,2,GO", LEFT[8000:16000]),
        ("audio,begin,end_ms,text\none.wav,0.5,1500,GO", LEFT[4000:12000]),
        ("audio,Start Time (s),End Time (s),text\none.wav,00:00:01.5,2,GO", LEFT[12000:16000]),
        ("audio,start_sample,num_samples,text\none.wav,11,3001,GO", LEFT[11:3012]),
        ("audio,sample_rate,end_sample,text\none.wav,16000,16000,GO", LEFT[:8000]),
        ("audio,onset,offset,text\none.wav,1,1.5,GO", LEFT[8000:12000]),
        ("audio,channel,up_votes,end_date,text\ntwo.wav,B,3,2020,GO", RIGHT),
        (nemo(duration=1.5), LEFT[:12000]),
        (nemo(duration=3), LEFT),
        (nemo(duration=3.3), LEFT[:26400]),
        (nemo(duration=3.37), LEFT),
        (nemo(duration=3.4), LEFT),
        (nemo(duration=0), LEFT),
        (nemo(duration=float("nan")), LEFT),
        (nemo(duration=9.0), LEFT),
        (nemo(duration=2.37, offset=1), LEFT[8000:]),
        (nemo(audio_filepath="two.wav", channel_selector=1), RIGHT),
        (nemo(audio_filepath="two.wav", channel_selector="average"), MIX),
        (f"[{nemo(offset=3)}]", LEFT[24000:]),
        ('{"audio": {"path": "one.wav", "bytes": null}, "sentence": "GO"}', LEFT),
        ("id\taudio\tn_frames\ttgt_text\na\tone.wav:100:900\t9\tGO", LEFT[100:1000]),
        ('{"key": "a", "wav": "two.wav", "txt": "GO", "start": 1, "end": 2}', LEFT[8000:16000]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_manifest_means_what_its_tool_means(read, manifest, expected):
    utterances = read({"manifest": manifest})
    assert_samples(utterances, expected)
    assert utterances[0].words == ("GO",)


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        (nemo(start_frame=10), "frames of unknown length"),
        (nemo(crop_start_second=1), '"crop_start_second" may choose the samples'),
        (nemo(channel_id=0), '"channel_id" may choose the samples'),
        (nemo(timestamp=[1, 2]), '"timestamp" may choose the samples'),
        ('ID,wav,start,stop,wrd\na,one.wav,0,"16,384",GO', '"16,384" is ambiguous'),
        (nemo(text="\x1b[32mGO"), "escape code"),
        (nemo(start=1, offset=2.5), "give different starts"),
        (nemo(start=1.0, end=2.0, duration=0.25), "not the end minus the start"),
        (nemo(start=1, length=2), '"length" has no known unit'),
        (nemo(channel_selector=[0, 1]), "the channel field"),
        (nemo(audio_filepath="all.zip:10:900"), "offset into an archive"),
        (nemo(audio_filepath="{data_root}/x.wav"), "the folder that {data_root} stands for"),
        (f"[\n{nemo()},\n{nemo(text=None)}\n]", "manifest:3: one.wav has no transcript"),
        (f"[\n{nemo()},\n{nemo()}", r"manifest:\d: this is not JSON \(expecting"),
        ('{"a":' * 9000, "nests past"),
        (f'audio,text\none.wav,"{"x" * 131_073}"', "manifest:2: .* over 131,072 characters"),
    ],
    ids=lambda value: value[:50],
)
def test_what_cannot_be_honoured_is_refused(read, manifest, message):
    with pytest.raises(InputError, match=message):
        read({"manifest": manifest})


def test_an_array_may_be_one_long_line_within_a_limit(read, monkeypatch):
    rows = ",".join(nemo(id=str(number), note="x" * 800_000) for number in range(3))
    assert [u.id for u in read({"a.json": f"[{rows}]"})] == ["0", "1", "2"]
    monkeypatch.setattr(tables, "MAX_JSON_CHARACTERS", 1000)
    with pytest.raises(InputError, match="over 1,000 characters"):
        read({"a.json": f"[{rows}]"})


def test_two_sides_of_a_call_need_no_ids(read):
    assert_samples(read({"a.csv": "audio,channel,text\ntwo.wav,0,A\ntwo.wav,1,B"}), LEFT, RIGHT)


def test_kaldi_takes_the_first_channel_or_the_one_named(read):
    files = {"wav.scp": "a two.wav", "text": "a GO", "reco2file_and_channel": "a call B"}
    assert_samples(read(files), LEFT)
    assert_samples(read(files, channel=1), RIGHT)
    files |= {"text": "u GO\nv GO", "segments": "u a 0 1 1\nv a 1 2"}
    assert_samples(read(files), RIGHT[:8000], LEFT[8000:16000])
    with pytest.raises(InputError, match="offset into an archive"):
        read(files | {"wav.scp": "a data.ark:17"})


PIPES = {
    "ffmpeg -i two.wav -f wav -ar 8000 -ac 1 -": MIX,
    "ffmpeg -v 0 -nostdin -i two.flac -acodec pcm_s16le -f wav pipe:1 2>/dev/null": LEFT,
    "ffmpeg -ss 1 -i two.wav -ss 500ms -t 00:01 -af 'pan=mono|c0=c1' -f wav -": RIGHT[12000:20000],
    "sox -c 1 -t wavpcm -e signed-integer one.wav -t wavpcm -": LEFT,
    "sox -D two.wav -c1 -b 16 -r 8k -t wav -": MIX,
    "sox two.wav -c 1 -t wav - remix 2 trim 1 0.5": RIGHT[8000:12000],
    "sox two.wav -t wav - trim 100s =2 trim 0 -1": LEFT[100:8000],
    "cat two.wav | sox -t wav - -t wav - trim 3 9 | sox -D - -t wav - channels 1": MIX[24000:],
    "sox -t wav - -t wav - remix 2 < two.wav": RIGHT,
    "flac -c -d -s two.flac | sox - -t wav - remix 2": RIGHT,
    "$KALDI_ROOT/sph2pipe -f wav -p -c 2 -t 1:2 two.wav": RIGHT[8000:16000],
}


@pytest.mark.parametrize("pipe", PIPES)
def test_a_converting_pipe_is_read_directly(read, pipe):
    assert_samples(read({"wav.scp": f"a {pipe} |", "text": "a GO"}), PIPES[pipe])


@pytest.mark.parametrize("pipe", [p for p in PIPES if not p.startswith(("flac", "$"))])
def test_the_programs_themselves_agree(tmp_path, pipe):
    if not shutil.which(program := "ffmpeg" if "ffmpeg" in pipe else "sox"):
        pytest.skip(f"{program} is not installed")
    run = subprocess.run(pipe, shell=True, cwd=tmp_path, capture_output=True, check=True)
    samples, _ = soundfile.read(io.BytesIO(run.stdout), dtype="int16", always_2d=True)
    np.testing.assert_allclose(samples[:, 0], PIPES[pipe], atol=1)


@pytest.mark.parametrize(
    "pipe",
    [
        "sox -c 1 two.wav -t wav -",
        "sox -t raw one.wav -t wav -",
        "sox -v 0.1 one.wav -t wav -",
        "sox one.wav two.wav -t wav -",
        "sox one.wav -t gsm - | sox -t gsm - -t wav -",
        "sox one.wav -e u-law -t wav -",
        "sox one.wav -t wav - trim 0 1 1 1",
        "ffmpeg -i one.wav -af atempo=1.1 -f wav -",
        "ffmpeg -i one.wav -i two.wav -f wav -",
        "ffmpeg -ar 16000 -i one.wav -f wav -",
        "flac -cd --skip=100 two.flac",
        "cat one.wav two.wav",
        "cat one.wav | cat two.wav",
    ],
)
def test_a_pipe_that_changes_the_audio_is_refused(read, pipe):
    with pytest.raises(InputError, match=r"wav\.scp:1: commands are never run"):
        read({"wav.scp": f"a {pipe} |", "text": "a GO"})


def test_a_lower_rate_in_a_pipe_removes_the_high_frequencies(read, caplog):
    scp = "a sox one.wav -r 4000 -t wav - | ffmpeg -i - -ar 8000 -f wav - |"
    (utterance,) = read({"wav.scp": scp, "text": "a GO"})
    kept, full = (np.abs(np.fft.rfft(x, 2**15)) for x in (utterance.audio.read(RATE) * 2**15, LEFT))
    np.testing.assert_allclose(kept[:7000], full[:7000], atol=0.02 * full.mean())
    assert kept[9000:].mean() < 0.01 * full.mean()
    assert utterance.audio.sample_rate == 4000 and "accuracy will suffer" in caplog.text
    assert utterance.audio.fingerprint() != AudioFile(utterance.audio.path, channel=0).fingerprint()


def test_segments_count_from_the_start_of_a_pipe_s_output(read):
    files = {"wav.scp": "a sox one.wav -t wav - trim 1 2 |", "text": "u GO"}
    assert_samples(read(files | {"segments": "u a 0.5 -1"}), LEFT[12000:24000])


def cut(*supervisions, **fields):
    source = {"type": "file", "channels": [0, 1], "source": "two.wav"}
    said = [{"id": "u", "start": 0, "duration": 1, "text": "GO"} | s for s in supervisions or [{}]]
    whole = {"id": "c", "start": 1, "duration": 2, "channel": 1, "supervisions": said}
    return whole | {"recording": {"id": "r", "sources": [source]}} | fields


def test_lhotse_cuts_in_an_array(read):
    assert_samples(
        read({"cuts.json": [cut({}, {"id": "v", "start": 1.5, "duration": 0.5})]}),
        RIGHT[8000:16000],
        RIGHT[20000:24000],
    )
    padding = {"type": "PaddingCut", "cut": {"duration": 1}, "offset": 0}
    padded = {"tracks": [padding, {"type": "MonoCut", "cut": cut(), "offset": 1}]}
    assert_samples(read({"cuts.json": [padded]}), RIGHT[8000:16000])
    assert_samples(read({"cuts.json": [cut(channel=[0, 1])]}), MIX[8000:16000])
    assert_samples(read({"cuts.json": [cut(supervisions=[])]}, need_words=False), RIGHT[8000:24000])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"tracks": [{"cut": cut()}, {"cut": cut(), "offset": 1}]}, "mixes or alters"),
        (cut({"start": -0.5}), "reaches outside its cut"),
        (cut(recording=cut()["recording"] | {"transforms": [{"name": "Speed"}]}), r"\(Speed\)"),
        (cut(recording={"sources": [{"type": "url", "channels": [1]}]}), 'of type "url"'),
    ],
)
def test_lhotse_audio_that_is_in_no_file_is_refused(read, row, message):
    with pytest.raises(InputError, match=message):
        read({"cuts.json": [row]})


def test_no_file_that_may_be_audio_is_passed_over(tmp_path, caplog):
    (folder := tmp_path / "folder").mkdir()
    readable = {"a.w64": "W64", "b.wave": "WAV", "c.nist": "NIST", "d.take1": "FLAC", "e": "WAV"}
    for name, format in readable.items():
        soundfile.write(folder / name, LEFT, RATE, format=format)
    for name in ("x.mp4", "y.3gp", "z.amr", "strange.xyz", ".hidden.wav", "one.mp4"):
        (folder / name).write_bytes(bytes(100))
    shutil.copy(tmp_path / "one.wav", folder)
    utterances = read_utterances(folder, need_words=False)
    assert_samples(utterances[:6], *[LEFT] * 6)
    assert [u.id for u in utterances[6:]] == ["x", "y", "z"]
    for utterance in utterances[6:]:
        with pytest.raises(InputError, match="Convert it: ffmpeg -i"):
            utterance.audio.read(RATE)
    assert all(name in caplog.text for name in ("strange.xyz", ".hidden.wav", "one.mp4"))


def test_channels_that_cancel_get_a_warning(tmp_path, caplog):
    AudioFile(tmp_path / "two.wav").read(RATE)
    AudioArray(np.c_[LEFT, 0 * LEFT], RATE)
    assert not caplog.text
    soundfile.write(tmp_path / "opposite.wav", np.c_[LEFT, -0.9 * LEFT] / 2**15, RATE)
    AudioFile(tmp_path / "opposite.wav").read(RATE)
    assert "opposite.wav: the channels are in opposite phase" in caplog.text


def test_a_rate_past_the_limit_names_it(tmp_path):
    soundfile.write(tmp_path / "fast.wav", LEFT, 800_000)
    with pytest.raises(InputError, match="1,000 to 768,000 Hz"):
        AudioFile(tmp_path / "fast.wav").read(RATE)


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
def test_a_textgrid_s_tiers_are_speakers(tmp_path, form):
    grid, path = textgrid.Textgrid(), tmp_path / "one.TextGrid"
    for name, entries in {
        "ann": [(0.5, 1, 'say "2"!\n[noise]'), (2, 3, "GO")],
        "bob - words": [(0.25, 0.5, "NO"), (0.5, 0.6, "sp"), (0.6, 1, "WAY")],
        "bob - phones": [(0.25, 0.5, "N")],
    }.items():
        grid.addTier(textgrid.IntervalTier(name, entries, 0, 3.3))
    grid.addTier(textgrid.PointTier("bell", [(1, "ding")], 0, 3.3))
    grid.save(str(path), form, includeBlankSpaces=True)
    path.write_text(path.read_text(), "utf-16")
    utterances = read_utterances(tmp_path / "one.wav")
    said = [("ann", 'say "2"! [noise]'), ("ann", "GO"), ("bob", "NO WAY")]
    assert [(u.speaker, " ".join(u.words)) for u in utterances] == said
    assert_samples(utterances, LEFT[4000:8000], LEFT[16000:24000], LEFT[2000:8000])
    assert_samples(read_utterances(tmp_path / "one.wav", need_words=False), LEFT)
    path.write_text(path.read_text("utf-16")[:-60])
    with pytest.raises(InputError, match=r"one\.TextGrid:\d+: .* cut short"):
        read_utterances(tmp_path / "one.wav")
