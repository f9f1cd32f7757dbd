import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr
from praatio import textgrid

from asrcov.corpus.datasets.demo import Demo
from asrcov.scoring import count_errors

RATE = 8000


@pytest.fixture(scope="module")
def utterances():
    return Demo().folds()[0].train[:3]


@pytest.fixture
def samples(utterances):
    signal = np.concatenate([utterance.audio.read(RATE) for utterance in utterances])
    return 0.5 * signal / np.abs(signal).max()


@pytest.fixture
def clean(samples, tmp_path):
    soundfile.write(tmp_path / "clean.wav", samples, RATE)
    return tmp_path / "clean.wav"


@pytest.fixture
def decode(asrcov, sat_model):
    return lambda *arguments: asrcov("decode", sat_model, "--workers=1", *arguments)


def lines(out):
    return {name: words for name, *words in map(str.split, out.splitlines())}


def sclite(folder):
    """Return the words and the errors of the CTM `hyp` against the STM `ref`."""
    command = "sctk sclite -r ref stm -h hyp ctm -o rsum stdout"
    run = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True, check=True)
    (total,) = (line for line in run.stdout.splitlines() if "| Sum" in line)
    fields = total.replace("|", " ").split()
    return int(fields[2]), int(fields[7])


def test_every_form_of_a_recording_gives_the_same_words(
    decode, utterances, samples, clean, tmp_path
):
    def write(name, signal=samples, rate=RATE, **options):
        soundfile.write(tmp_path / name, signal, rate, **options)

    for subtype in ("PCM_U8", "PCM_24", "PCM_32", "FLOAT", "ULAW", "ALAW"):
        write(f"{subtype}.wav", subtype=subtype)
    for name in ("flac.flac", "upper.WAV", "ogg.ogg"):
        write(name)
    write("mp3.mp3", bitrate_mode="CONSTANT", compression_level=0)  # 64 kbit/s
    write("opus.opus", format="OGG", subtype="OPUS")
    write("extensible.wav", format="WAVEX")
    write("sphere.sph", format="NIST")
    for rate in (16000, 44100):
        write(f"rate{rate}.wav", soxr.resample(samples, RATE, rate), rate)
    write("stereo.wav", np.column_stack([samples, samples / 2]))
    write("padded.wav", np.pad(samples, 3 * RATE))
    write("offset.wav", samples + 0.3)
    write("quiet.wav", samples / 100)
    content = clean.read_bytes()
    for name, size in (("pipe0", bytes(4)), ("pipe1", b"\xff" * 4)):
        (tmp_path / f"{name}.wav").write_bytes(b"RIFF" + size + content[8:40] + size + content[44:])
    status, out, _ = decode(tmp_path)
    said = [word for utterance in utterances for word in utterance.words]
    heard = lines(out)
    assert status == 0 and set(heard) == {path.stem for path in tmp_path.iterdir()}
    assert count_errors(said, heard["clean"]).wer < 20
    lossy = {"PCM_U8", "ULAW", "ALAW", "ogg", "mp3", "opus"}
    changed = {name: count_errors(heard["clean"], words).errors for name, words in heard.items()}
    assert not {name: n for name, n in changed.items() if n > (1 if name in lossy else 0)}


def test_a_channel_can_be_chosen(decode, samples, clean, tmp_path):
    soundfile.write(tmp_path / "two.wav", np.column_stack([0 * samples, samples]), RATE)
    assert decode(tmp_path / "two.wav", "--channel=0")[1] == "two\n"
    right = decode(tmp_path / "two.wav", "--channel=1")[1]
    assert lines(right)["two"] == lines(decode(clean)[1])["clean"]
    assert decode(tmp_path / "two.wav", "--channel=2")[0] == 2


def test_poor_audio_is_decoded_with_a_warning(decode, samples, tmp_path):
    soundfile.write(tmp_path / "low.wav", soxr.resample(samples, RATE, 6000), 6000)
    soundfile.write(tmp_path / "empty.wav", samples[:0], RATE)
    status, out, err = decode(tmp_path)
    assert status == 0 and lines(out)["low"] and not lines(out)["empty"]
    assert "accuracy will suffer" in err and "empty.wav: under one frame" in err


@pytest.mark.parametrize("options", [[], ["--one-speaker"]])
def test_bad_files_do_not_stop_a_batch(decode, samples, clean, tmp_path, options):
    (tmp_path / "cut.wav").write_bytes(clean.read_bytes()[:5000])
    (tmp_path / "prose.wav").write_text("This is not audio.")
    soundfile.write(tmp_path / "nan.wav", np.append(samples, np.nan), RATE, "FLOAT")
    bad = [tmp_path / f"{name}.wav" for name in ("cut", "prose", "nan", "absent")]
    status, out, err = decode(*bad, clean, *options)
    assert (status, out) == (2, decode(clean)[1])
    assert [err.count(f"asrcov: {path}: ") for path in bad] == [1, 1, 1, 1]


def test_odd_and_clashing_names_stay_apart(decode, clean, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["é, (1)=x/a b.wav", "other/a b.wav", "~take.wav"]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(clean, name)
    assert list(lines(decode(*names)[1])) == ["é,_(1)=x/a_b", "other/a_b", "~take"]
    assert decode(*names, "--format=textgrid", "--output=grids")[0] == 0
    assert len(list((tmp_path / "grids").glob("*.TextGrid"))) == 3
    assert decode(*names, "--format=textgrid")[0] == 2


def test_speakers_come_from_folders_or_from_the_option(decode, utterances, tmp_path):
    files = []
    for speaker in ("a", "b"):
        (tmp_path / speaker).mkdir()
        for number, utterance in enumerate(utterances):
            files.append(tmp_path / speaker / f"{speaker}{number}.wav")
            soundfile.write(files[-1], utterance.audio.read(RATE), RATE)
    by_folder = json.loads(decode(tmp_path, "--format=json")[1])[:3]
    assert by_folder == json.loads(decode(*files[:3], "--one-speaker", "--format=json")[1])
    assert by_folder != json.loads(decode(*files[:3], "--format=json")[1])


def test_a_built_in_corpus_is_decoded_by_name(asrcov, mono_model):
    status, out, _ = asrcov("decode", mono_model, "demo", "--set=dev", "--workers=1")
    assert status == 0 and set(lines(out)) == {u.id for u in Demo().folds()[0].dev}


def test_formats_agree_and_odd_words_stay_text(decode, clean, tmp_path):
    odd = {"TWO": 'A"B', "SIX": "<B>", "ONE": "1+1", "NINE": "A_B"}
    phones = {"TWO": "T UW", "SIX": "S IH K S", "ONE": "W AH N", "NINE": "N AY N"}
    (tmp_path / "lexicon").write_text("".join(f"{odd[w]} {phones[w]}\n" for w in odd))
    (tmp_path / "words").write_text("\n".join(odd.values()))
    options = [clean, f"--words={tmp_path / 'words'}", f"--lexicon={tmp_path / 'lexicon'}"]
    text = lines(decode(*options)[1])["clean"]
    assert text and set(text) <= set(odd.values())
    (record,) = json.loads(decode(*options, "--format=json")[1])
    timed = [(word["start"], word["end"], word["text"]) for word in record["words"]]
    assert record["text"].split() == text == [word for _, _, word in timed]
    ctm = map(str.split, decode(*options, "--format=ctm")[1].splitlines())
    assert [(float(f[2]), round(float(f[2]) + float(f[3]), 2), f[4]) for f in ctm] == timed
    decode(*options, "--format=textgrid", "-o", tmp_path / "a.TextGrid")
    grid = textgrid.openTextgrid(str(tmp_path / "a.TextGrid"), includeEmptyIntervals=False)
    assert [tuple(entry) for entry in grid.getTier("words").entries] == timed


def test_another_language_model_is_used(decode, clean, tmp_path):
    unigrams = "-99 <s>\n-1 </s>\n-1 won\n-1 too\n-1 ate\n"
    (tmp_path / "lm").write_text(f"\\data\\\nngram 1=5\n\\1-grams:\n{unigrams}\\end\\\n")
    words = lines(decode(clean, "--lm", tmp_path / "lm")[1])["clean"]
    assert words and set(words) <= {"WON", "TOO", "ATE"}


@pytest.mark.skipif(not shutil.which("sctk"), reason="NIST's sctk is not installed")
def test_sclite_accepts_our_ctm(decode, utterances, clean, tmp_path):
    said = ["ZERO", *(word for utterance in utterances for word in utterance.words)]
    (tmp_path / "ref").write_text(f"clean 1 speaker 0 100 {' '.join(said)}\n")
    decode(clean, "--format=ctm", "-o", tmp_path / "hyp")
    counts = count_errors(said, lines(decode(clean)[1])["clean"])
    assert sclite(tmp_path) == (counts.words, counts.errors)


@pytest.fixture
def call(utterances, tmp_path):
    """Write a Kaldi folder for a call with two sides, and return its segments and their words."""
    signal, segments = np.zeros((30 * RATE, 2)), []
    places = {"c": (0, 12.0), "b": (1, 2.5), "d": (0, 2.0)}  # Ids sort unlike the times.
    for (name, (channel, start)), utterance in zip(places.items(), utterances, strict=True):
        samples = utterance.audio.read(RATE)
        signal[int(start * RATE) :, channel][: len(samples)] = samples
        segments.append((name, channel, start, start + len(samples) / RATE, utterance.words))
    soundfile.write(tmp_path / "file.wav", signal, RATE, "FLOAT")
    (tmp_path / "wav.scp").write_text("call file.wav\n")
    rows = (f"{name} call {start} {end} {channel}\n" for name, channel, start, end, _ in segments)
    (tmp_path / "segments").write_text("".join(rows))
    return segments


def test_by_recording_gives_recordings_channels_and_their_times(decode, call, tmp_path):
    with (tmp_path / "segments").open("a") as file:
        file.write(f"overlap call 1.9 {call[2][3]} 0\n")
    places = {name: (str(channel + 1), start) for name, channel, start, _, _ in call}
    places["overlap"] = ("1", 1.9)
    expected = sorted(
        (places[r["id"]][0], round(places[r["id"]][1] + word["start"], 2), word["text"])
        for r in json.loads(decode(tmp_path, "--format=json")[1])
        for word in r["words"]
    )
    options = (tmp_path, "--by-recording", "--format")
    ctm = [line.split() for line in decode(*options, "ctm")[1].splitlines()]
    assert [(f[0], f[1], float(f[2])) for f in ctm] == [("call", c, t) for c, t, _ in expected]
    records = json.loads(decode(*options, "json")[1])
    assert [(r["id"], r["seconds"]) for r in records] == [("call", 30)] * 2
    words = ((r["channel"], w["start"], w["text"]) for r in records for w in r["words"])
    assert sorted(words) == expected
    assert list(lines(decode(*options, "text")[1])) == ["call-1", "call-2"]
    (tmp_path / "grid").write_text(decode(*options, "textgrid")[1])
    grid = textgrid.openTextgrid(str(tmp_path / "grid"), includeEmptyIntervals=False)
    assert grid.tierNames == ("1 - words", "1 - words 2", "2 - words")
    assert sorted((t.name[0], e.start, e.label) for t in grid.tiers for e in t.entries) == expected


def test_by_recording_keeps_files_of_one_name_apart(decode, clean, tmp_path):
    (tmp_path / "other").mkdir()
    other = shutil.copy(clean, tmp_path / "other")
    assert len(lines(decode(clean, other, "--by-recording")[1])) == 2


@pytest.mark.skipif(not shutil.which("sctk"), reason="NIST's sctk is not installed")
def test_sclite_scores_segments_against_an_stm(decode, call, tmp_path):
    (tmp_path / "wav.scp").write_text(
        "".join(f"side{c} sox file.wav -t wav - remix {c + 1} |\n" for c in (0, 1))
    )
    (tmp_path / "reco2file_and_channel").write_text("side0 call A\nside1 call B\n")
    (tmp_path / "segments").write_text("".join(f"{n} side{c} {a} {b}\n" for n, c, a, b, _ in call))
    ordered = sorted(segment[1:] for segment in call)
    stm = (f"call {'AB'[c]} s{c} {a} {b} {' '.join(words)}\n" for c, a, b, words in ordered)
    (tmp_path / "ref").write_text("".join(stm))
    decode(tmp_path, "--by-recording", "--format=ctm", "-o", tmp_path / "hyp")
    heard = lines(decode(tmp_path)[1])
    counts = [count_errors(words, heard[name]) for name, *_, words in call]
    assert sclite(tmp_path) == (sum(c.words for c in counts), sum(c.errors for c in counts))


def test_the_model_alone_is_enough(decode, sat_model, clean, tmp_path):
    shutil.copy(sat_model, tmp_path / "model")
    absent = {"ASRCOV_CACHE": str(tmp_path / "cache"), "ASRCOV_DATA": str(tmp_path / "data")}
    command = [sys.executable, "-m", "asrcov", "decode", "model", "clean.wav"]
    run = subprocess.run(command, cwd=tmp_path, env=os.environ | absent, capture_output=True)
    assert run.stdout.decode() == decode(clean)[1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["clean.wav", "model"]


def test_short_files_of_unknown_speakers_get_a_hint(decode, clean, tmp_path):
    other = shutil.copy(clean, tmp_path / "other.wav")
    assert "--one-speaker" in decode(clean, other)[2]
    assert "--one-speaker" not in decode(clean, other, "--one-speaker")[2] + decode(clean)[2]
