"""Input that could be taken for something else, and a disk that is full."""

import csv
import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import asrcov as library
from asrcov import choice
from asrcov.corpus.datasets.demo import Demo
from asrcov.corpus.readers.layouts import survey
from asrcov.language import read_lexicon
from tests.pipeline.runs import TINY

WORDS = [(0, 0.4, "six"), (0.4, 0.9, "five")]
PHONES = [(0, 0.2, "s"), (0.2, 0.4, "Iks"), (0.4, 0.6, "f"), (0.6, 0.9, "aIv")]


@pytest.fixture
def manifest(tmp_path):
    """Return a writer of a manifest of two clips, given the columns beside audio and text."""

    def write(**columns):
        spoken = Demo().folds()[0].train[: len(next(iter(columns.values())))]
        for u in spoken:
            soundfile.write(tmp_path / f"{u.id}.wav", u.audio.read(8000), 8000)
        columns = {"text": [" ".join(u.words) for u in spoken]} | columns
        columns["audio"] = [f"{u.id}.wav" for u in spoken]
        with (tmp_path / "m.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
        return tmp_path / "m.csv"

    return write


@pytest.fixture
def score(asrcov, tmp_path):
    def run(text, *options):
        (tmp_path / "ref").write_text(text)
        return asrcov("score", tmp_path / "ref", tmp_path / "ref", *options)

    return run


def test_a_first_word_is_not_silently_an_id(score):
    assert "--no-ids" in score("We left the boat.\nIt sank.\n")[2]
    assert "--no-ids" in score("we left\nwe sank\n")[2]
    assert "in 4 words" in score("we left\nwe sank\n", "--no-ids")[1]
    assert not score("talk WE LEFT\n")[2] + score("talk1 we left\n")[2] + score("talk\twe left")[2]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("a 1 0.10 0.30 six 0.9\n", "CTM"),
        ("a A ann 0.10 3.65 <o> six five\n", "STM"),
        ('[\n{"id": "a", "text": "six"}\n]\n', "JSON"),
        ("1\n00:00:01,000 --> 00:00:02,000\nsix\n", "subtitles"),
        ("id,text\na,six five\n", "a table"),
    ],
)
def test_another_format_is_not_scored_as_words(score, text, kind):
    status, _, err = score(text)
    assert status == 2 and kind in err


def test_alternatives_draw_a_warning(score):
    assert "Alternatives" in score("one { three / tree } two (ann-1)\n", "--sclite")[2]


def grid(folder, **tiers):
    soundfile.write(folder / "a.wav", np.random.default_rng(0).uniform(-1, 1, 16000), 8000)
    lines = ['File type = "ooTextFile"', '"TextGrid"', f"0 2 <exists> {len(tiers)}"]
    for name, intervals in tiers.items():
        lines += [f'"IntervalTier" "{name}" 0 2 {len(intervals)}']
        lines += [f'{start} {end} "{text}"' for start, end, text in intervals]
    (folder / "a.TextGrid").write_text("\n".join(lines))
    return folder


@pytest.mark.parametrize("names", [("ORT", "KAN", "MAU"), ("Wort", "Lautung", "Laute")])
def test_tiers_that_annotate_are_no_speakers(tmp_path, caplog, names):
    tiers = WORDS, [(a, b, text.upper()) for a, b, text in WORDS], PHONES
    found = survey(grid(tmp_path, **dict(zip(names, tiers, strict=True)))).utterances
    assert [word for u in found for word in u.words] == ["six", "five"]
    assert f"{names[1]}, {names[2]}" in caplog.text and "--tier" in caplog.text
    chosen = survey(tmp_path, tiers=[names[1]]).utterances
    assert [word for u in chosen for word in u.words] == ["SIX", "FIVE"]


def test_a_tier_may_be_named_by_a_number(tmp_path):
    folder = grid(tmp_path, **{"1": PHONES, "2": WORDS})
    sets, _ = choice("corpus", "custom", train=str(folder), tiers=2).listed()
    assert [word for u in sets["train"] for word in u.words] == ["six", "five"]


def test_speakers_who_take_turns_stay_speakers(tmp_path, caplog):
    ann, bob = [(0, 0.5, "one"), (1, 1.5, "two")], [(0.5, 1, "six"), (1.5, 2, "ten")]
    assert len(survey(grid(tmp_path, ann=ann, bob=bob)).utterances) == 4 and not caplog.text


def test_a_chronological_textgrid_is_named(tmp_path):
    (grid(tmp_path) / "a.TextGrid").write_text('"Praat chronological TextGrid text file"\n0 2\n')
    assert "chronological" in survey(tmp_path).problems[0]


def test_a_second_word_before_a_lexicons_tab_is_no_phone(tmp_path, caplog):
    (path := tmp_path / "l.dict").write_text("ONE\tW AH N\nNO\tN OW\nNO ONE\tN OW W AH N\n")
    assert "ONE" not in read_lexicon(path).phones and 'l.dict:3: "NO ONE"' in caplog.text


def test_clips_without_times_are_not_interleaved(asrcov, mono_model, manifest):
    table = manifest(id=["a", "b"], recording_id=["call"] * 2)
    _, out, err = asrcov("decode", mono_model, table, "--by-recording")
    assert out == asrcov("decode", mono_model, table)[1] and "own times: a, b" in err


def test_awkward_names_lose_nothing_of_an_alignment(asrcov, mono_model, manifest, tmp_path):
    table = manifest(id=["-a1", "b"], recording_id=["講" * 84 + "1", "講" * 84 + "2"])
    assert asrcov("align", mono_model, table, "-o", tmp_path / "o")[0] == 0
    rows = csv.DictReader((tmp_path / "o/utterances.csv").read_text("utf-8").splitlines())
    assert {row["id"] for row in rows} == {"-a1", "b"}
    assert len(list(tmp_path.glob("o/*.TextGrid"))) == 2


@pytest.mark.parametrize("speakers", [["bob", "ann", "bob"], ["a", "a-0", "a"]])
def test_an_export_is_in_the_order_that_kaldi_needs(
    asrcov, mono_model, manifest, tmp_path, speakers
):
    table = manifest(id=["1", "2", "3"], speaker=speakers, text=["one xqzzyv", "two", "six"])
    err = asrcov("export", mono_model, table, "-o", tmp_path / "o")[2]
    rows = [line.split() for line in (tmp_path / "o/utt2spk").read_text().splitlines()]
    assert rows == sorted(rows) == sorted(rows, key=lambda row: row[::-1])
    old = dict(map(str.split, (tmp_path / "o/utt2uniq").read_text().splitlines()))
    assert {old[name]: speaker for name, speaker in rows} == dict(zip("123", speakers, strict=True))
    assert "get no labels: XQZZYV" in err and "passed over" not in err
    assert not survey(tmp_path / "o", frame_rate=100.0).problems


def test_one_wild_sample_is_named_and_costs_no_word(asrcov, mono_model, tmp_path):
    samples = Demo().folds()[0].train[3].audio.read(8000)
    soundfile.write(tmp_path / "a.wav", samples, 8000, "FLOAT")
    clean = asrcov("decode", mono_model, tmp_path / "a.wav")[1]
    samples[100] = 1e6
    soundfile.write(tmp_path / "a.wav", samples, 8000, "FLOAT")
    _, out, err = asrcov("decode", mono_model, tmp_path / "a.wav")
    assert out == clean != "a\n" and "a.wav: a few samples are outliers" in err


def test_a_sound_mp3_file_is_read_in_silence(tmp_path, capfd):
    signal = np.concatenate([u.audio.read(16000) for u in Demo().folds()[0].train[:30]])
    soundfile.write(path := tmp_path / "a.mp3", signal, 16000)
    whole = library.AudioFile(path).read(16000)
    for start in range(2, len(whole) // 16000, 3):
        part = library.AudioFile(path, start, start + 0.5).read(16000)
        np.testing.assert_allclose(part, whole[16000 * start :][:8000], atol=1e-4)
    assert start > 40 and not capfd.readouterr().err


@pytest.mark.parametrize("sweep", [(), ("-m", "backend=diag,full")])
def test_a_full_disk_under_a_run_is_one_line(asrcov, tmp_path, monkeypatch, sweep):
    def opening(file, mode="r", *arguments, **options):
        if str(file).startswith(str(tmp_path)) and set(mode) & set("wa"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(file))
        return usual(file, mode, *arguments, **options)

    usual = open
    monkeypatch.setattr("builtins.open", opening)
    monkeypatch.setattr("io.open", opening)
    status, _, err = asrcov("run", "-q", *TINY, *sweep, f"out_dir={tmp_path}")
    assert status == 2 and err.count("\n") == 1 and "Free some space" in err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device is always full")
def test_a_full_disk_under_standard_output_is_one_line():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "asrcov", "list"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "No space" in done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device is always full")
def test_a_full_disk_under_a_plot_is_one_line(asrcov, tmp_path):
    (tmp_path / "a.pdf").symlink_to("/dev/full")
    results = Path(__file__).parents[1] / "fixtures/format-1"
    status, _, err = asrcov("plot", results, "-o", tmp_path / "a.pdf")
    assert status == 2 and "No space" in err


def test_a_read_only_installation_compiles_once(tmp_path):
    (tmp_path / "loop.py").write_text(
        "from asrcov.base.compiled import kernel, seconds_compiling\n"
        "kernel(lambda x: x + 1)(1)\nprint(seconds_compiling() > 0)"
    )
    for name in ("__pycache__", "home"):  # A file in a folder's place stops even root.
        (tmp_path / name).touch()
    places = {"HOME": "home", "XDG_CACHE_HOME": "home/cache", "ASRCOV_CACHE": "cache"}
    environment = os.environ | {key: str(tmp_path / name) for key, name in places.items()}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, tmp_path / "loop.py"]
    compiled = [subprocess.check_output(command, env=environment, text=True) for _ in range(2)]
    assert compiled == ["True\n", "False\n"] and list(tmp_path.glob("cache/compiled/*/*.nbi"))
