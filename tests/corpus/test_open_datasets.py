"""Open datasets in the layouts that their authors ship, each with two speakers in each set."""

import io
import json
import sys
from itertools import product

import numpy as np
import pytest
import soundfile

from asrcov.base import InputError
from asrcov.corpus.datasets.custom import Custom
from asrcov.corpus.readers.layouts import survey

SPEAKERS = {"train": ("11", "12"), "dev": ("21", "22"), "test": ("31", "32")}
SAID = ("one two", "six five nine")
TAKES = [(s, who, n) for s, own in SPEAKERS.items() for who, n in product(own, range(2))]
SAMPLES = np.random.default_rng(0).uniform(-0.3, 0.3, 8000)


class Folder:
    def __init__(self, path):
        self.path = path

    def audio(self, name, format=None, repeats=1):
        (file := self.path / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(file, np.tile(SAMPLES, repeats), 8000, format=format)

    def line(self, name, text, header=""):
        (file := self.path / name).parent.mkdir(parents=True, exist_ok=True)
        before = file.read_text("utf-8") if file.exists() else header and header + "\n"
        file.write_text(f"{before}{text}\n", "utf-8")


def timit(f, s, who, n):
    stem = f"{s.upper()}/DR1/F{who}/SA{n}"
    f.audio(f"{stem}.WAV", "NIST")
    f.line(f"{stem}.TXT", f"0 7990 {SAID[n]}")
    f.line(f"{stem}.WRD", "100 4000 one")
    f.line("DOC/PROMPTS.TXT", f"{SAID[n]} (sa{n})")


def ljspeech(f, s, who, n):
    f.audio(f"wavs/LJ{who}-{n}.wav")
    f.line("metadata.csv", f'LJ{who}-{n}|"{12 + n}, and|{SAID[n]} ')


def fleurs(f, s, who, n):
    f.audio(f"audio/{s}/{who}{n}7.wav")
    letters = " ".join(SAID[n].replace(" ", "|"))
    f.line(f"{s}.tsv", f"{n}\t{who}{n}7.wav\t{SAID[n].title()}.\t{SAID[n]}\t{letters}\t8000\tMALE")


def multilingual_librispeech(f, s, who, n):
    f.audio(f"{s}/audio/{who}/5/{who}_5_{n}.flac")
    f.line(f"{s}/transcripts.txt", f"{who}_5_{n}\t{SAID[n]}")
    f.line(f"{s}/segments.txt", f"{who}_5_{n}\thttp://example.org/book.mp3\t1.0\t2.0")
    f.line("metainfo.txt", f"{who} | F | {s}")


def aishell(f, s, who, n):
    f.audio(f"wav/{s}/S{who}/BACS{who}W{n}.wav")
    f.line("transcript/aishell_transcript_v0.8.txt", f"BACS{who}W{n} {SAID[n]}")


def voxforge(f, s, who, n):
    f.audio(f"u{who}-2009/wav/a{n}.wav")
    f.line(f"u{who}-2009/etc/PROMPTS", f"u{who}-2009/mfc/a{n} {SAID[n]}")
    f.line(f"u{who}-2009/etc/prompts-original", f"a{n} {SAID[n].title()}.")
    f.line(f"u{who}-2009/etc/README", "User Name: anonymous")


def vctk(f, s, who, n):
    f.audio(f"wav48_silence_trimmed/p{who}/p{who}_{n}_mic1.flac")
    f.line(f"txt/p{who}/p{who}_{n}.txt", SAID[n])
    f.line("speaker-info.txt", f"p{who} 23 F English")


def libritts(f, s, who, n):
    stem = f"{s}-clean/{who}/5/{who}_5_{n}"
    f.audio(f"{stem}.wav")
    f.line(f"{stem}.normalized.txt", SAID[n])
    f.line(f"{stem}.original.txt", "12")
    f.line(f"{s}-clean/{who}/5/{who}_5.trans.tsv", f"{who}_5_{n}\t12\t{SAID[n]}")
    f.line("speakers.tsv", f"{who}\tF\t{s}", "READER\tGENDER\tSUBSET")
    f.line("BOOKS.txt", "5 | A title")


def tedlium(f, s, who, n):
    f.audio(f"{s}/sph/Talk{who}.sph", "NIST", 3)
    stm, words = f"{s}/stm/Talk{who}.stm", SAID[n].replace(" ", "(2) ")
    f.line(stm, f"Talk{who} 1 Talker{who} {n}.00 {n + 1}.00 <o,f0,male> {words} (Talk{who}-{n})")
    f.line(stm, f"Talk{who} 1 inter_segment_gap 2 3 <o,,unknown> ignore_time_segment_in_scoring")


def audiofolder(f, s, who, n):
    name, s = f"{who[1]}{n}.flac", s.replace("dev", "validation")  # Names repeat between sets.
    f.audio(f"data/{s}/{name}")
    f.line(f"data/{s}/metadata.csv", f"{name},{SAID[n]},{who}", "file_name,transcription,speaker")


def common_voice(f, s, who, n):
    f.audio(f"clips/{who}{n}.flac")
    for table in (s, "validated"):
        f.line(f"{table}.tsv", f"{who}\t{who}{n}.flac\t{SAID[n]}", "client_id\tpath\tsentence")


def kaldi(f, s, who, n):
    f.audio(f"audio/{who}{n}.wav")
    for table, value in {"wav.scp": f"audio/{who}{n}.wav", "text": SAID[n], "utt2spk": who}.items():
        f.line(f"data/{s}/{table}", f"{who}-{n} {value}")


def speech_commands(f, s, who, n):
    f.audio(name := f"{SAID[n]}/{who}_nohash_0.wav".replace(" ", "-"))
    f.audio("_background_noise_/rain.wav")
    if s != "train":
        f.line({"dev": "validation_list.txt", "test": "testing_list.txt"}[s], name)


def parquet(f, s, who, n):
    pyarrow = pytest.importorskip("pyarrow")
    tables = pytest.importorskip("pyarrow.parquet")
    soundfile.write(stream := io.BytesIO(), SAMPLES, 8000, format="FLAC")
    audio = {"bytes": stream.getvalue(), "path": f"{who}{n}.flac"}
    row = {"audio": audio, "text": SAID[n], "speaker_id": int(who), "begin_time": 90.5}
    (file := f.path / f"data/{s}-00000-of-00001.parquet").parent.mkdir(parents=True, exist_ok=True)
    before = tables.read_table(file).to_pylist() if file.exists() else []
    tables.write_table(pyarrow.Table.from_pylist([*before, row]), file)
    (f.path / "dataset_infos.json").write_text('{"default": {"description": "Digits"}}')


WITHOUT_SETS = [ljspeech, voxforge, vctk]
WITH_SETS = [timit, fleurs, multilingual_librispeech, aishell, libritts, tedlium, audiofolder]
WITH_SETS += [common_voice, kaldi, speech_commands, parquet]


def written(layout, path):
    for take in TAKES:
        layout(Folder(path), *take)
    return path


@pytest.mark.parametrize("layout", WITH_SETS + WITHOUT_SETS)
def test_the_top_folder_gives_words_speakers_and_sets(layout, tmp_path, caplog):
    found = survey(written(layout, tmp_path))
    assert not found.problems and not caplog.records
    said = sorted(" ".join(u.words).replace("-", " ") for u in found.utterances)
    assert said == sorted(SAID * 6)
    assert {round(u.audio.seconds, 2) for u in found.utterances} == {1}
    named = layout not in (ljspeech, fleurs)
    assert len({u.speaker for u in found.utterances}) == (6 if named else 12)
    assert [u.id for u in survey(tmp_path, need_words=False).utterances] == [
        u.id for u in found.utterances
    ]
    if layout in WITHOUT_SETS:
        assert not found.divided()
        return
    (corpus,) = Custom(train=str(tmp_path)).folds()
    for name, speakers in SPEAKERS.items():
        own = getattr(corpus, name)
        assert len(own) == 4 and all(any(who in u.speaker for who in speakers) for u in own)
    assert not corpus.held_out_dev


@pytest.mark.parametrize("layout", [timit, tedlium, speech_commands, parquet])
def test_every_command_takes_a_dataset(layout, tmp_path, asrcov, mono_model):
    corpus, one = written(layout, tmp_path / "corpus"), "--workers=1"
    assert "dev: 0.00 hours, 4 utterances, 2 speakers" in asrcov("check", corpus)[1]
    assert len(asrcov("decode", mono_model, corpus, one)[1].splitlines()) == 12
    (tmp_path / "hyp").write_text(asrcov("decode", mono_model, corpus, "--set", "test", one)[1])
    scored = json.loads(asrcov("score", corpus, tmp_path / "hyp", "--json")[1])
    evaluated = json.loads(asrcov("evaluate", mono_model, corpus, "--json", one)[1])
    assert scored["words"] == 10 and scored.items() <= evaluated.items()
    assert asrcov("align", mono_model, corpus, "--set", "dev", "-o", tmp_path / "out", one)[0] == 0
    assert len((tmp_path / "out/utterances.csv").read_text().splitlines()) == 5


def test_one_table_is_read_with_or_without_a_header(tmp_path):
    table = written(fleurs, tmp_path) / "dev.tsv"
    bare = survey(table)
    table.write_text("n\taudio\traw\ttext\tletters\tnum_samples\tgender\n" + table.read_text())
    assert len(bare.utterances) == 4 and not bare.problems
    assert survey(table).utterances == bare.utterances


@pytest.mark.parametrize("form", ["{}\t{}\tFEMALE", '"{}";"{}"', "{} | {}", "{},{}", "{} {}"])
def test_a_list_has_one_column_of_words_in_any_form(tmp_path, form):
    said = {"a1": "no", "a2": "well, perhaps not"}
    for name, text in said.items():
        Folder(tmp_path).audio(f"{name}.wav")
        Folder(tmp_path).line("transcripts.csv", form.format(name, text))
    assert {u.id: " ".join(u.words) for u in survey(tmp_path).utterances} == said


def test_numbers_that_are_not_the_recordings_length_stay_words(tmp_path):
    Folder(tmp_path).audio("a.wav")
    Folder(tmp_path).line("a.txt", "10 200 go")
    assert survey(tmp_path).utterances[0].words == ("10", "200", "go")


def test_another_speakers_transcript_never_stands_in(tmp_path):
    folder = Folder(tmp_path)
    for name in ("wav/ann/1.wav", "wav/bob/2.wav"):
        folder.audio(name)
    for name in ("txt/bob/1.txt", "txt/bob/2.txt"):
        folder.line(name, "one")
    assert "audio with no transcript: wav/ann/1" in survey(tmp_path).problems[0]


def test_a_list_with_no_telling_name_is_read_with_a_warning(tmp_path, caplog):
    Folder(tmp_path).audio("a1.wav")
    Folder(tmp_path).line("all.txt", "a1 one two")
    assert survey(tmp_path).utterances[0].words == ("one", "two")
    assert "taken to be in all.txt" in caplog.text


def test_an_unknown_layout_is_described_with_the_manifest_to_write(tmp_path):
    Folder(tmp_path).audio("x/a.wav")
    Folder(tmp_path).line("words.xml", "<a>one</a>")
    problem = survey(tmp_path).problems[0]
    assert all(text in problem for text in ("1 recording", "words.xml", "audio,speaker,text"))


def test_parquet_names_the_library_that_it_needs(tmp_path, monkeypatch):
    (tmp_path / "train.parquet").write_bytes(b"PAR1\x15\x80PAR1")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "pip install pyarrow" in survey(tmp_path).problems[0]


def test_wavs_that_are_milliseconds_short_are_read_with_one_warning(tmp_path, caplog):
    for file in list(written(aishell, tmp_path).rglob("*.wav"))[:3]:
        file.write_bytes(file.read_bytes()[:-160])
    (corpus,) = Custom(train=str(tmp_path)).folds()
    lengths = [len(u.audio.read(8000)) for u in corpus.train + corpus.dev + corpus.test]
    assert sorted(lengths) == [7920] * 3 + [8000] * 9 and len(caplog.records) == 1


def test_bad_files_stop_the_work_unless_they_are_to_be_skipped(
    tmp_path, caplog, asrcov, mono_model
):
    written(aishell, tmp_path)
    for name in ("train/S11/BACS11W0", "test/S31/BACS31W0"):
        (tmp_path / f"wav/{name}.wav").write_bytes(b"not audio")
    Folder(tmp_path).audio("wav/train/S12/untranscribed.wav")
    with pytest.raises(InputError, match=r"BACS11W0.* corpus\.skip_bad=true"):
        Custom(train=str(tmp_path)).folds()
    (corpus,) = Custom(train=str(tmp_path), skip_bad=True).folds()
    assert (len(corpus.train), len(corpus.test)) == (3, 3)
    assert all(name in caplog.text for name in ("BACS11W0", "BACS31W0", "untranscribed"))
    status, _, err = asrcov("evaluate", mono_model, tmp_path)
    assert status == 2 and "--skip-bad" in err
    status, out, err = asrcov("evaluate", mono_model, tmp_path, "--skip-bad")
    assert status == 0 and "in 8 words" in out and "BACS31W0" in err
