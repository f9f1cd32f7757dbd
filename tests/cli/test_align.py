import csv
import json

import numpy as np
import pytest
import soundfile
from praatio import textgrid

from asrcov.corpus.datasets.demo import Demo


@pytest.fixture
def align(asrcov, mono_model, tmp_path):
    utterance = Demo().folds()[0].train[0]
    soundfile.write(tmp_path / "a.wav", utterance.audio.read(8000), 8000)

    sentence = " ".join(utterance.words).lower() + "."

    def run(*options, text=sentence):
        (tmp_path / "a.txt").write_text(text, "utf-16")
        return asrcov("align", mono_model, tmp_path / "a.wav", tmp_path / "a.txt", *options)

    return run


def test_every_format_has_the_same_words_and_phones(align, tmp_path):
    (record,) = json.loads(align("--format=json")[1])
    assert record["text"].split() == list(Demo().folds()[0].train[0].words)
    tiers = {"words": record["words"], "phones": [p for w in record["words"] for p in w["phones"]]}
    assert align("--format=textgrid", "-o", tmp_path)[0] == 0
    grid = textgrid.openTextgrid(str(tmp_path / "a.TextGrid"), includeEmptyIntervals=False)
    for (name, items), ctm in zip(tiers.items(), (align()[1], align("--phones")[1]), strict=True):
        expected = [(item["start"], item["end"], item["text"]) for item in items]
        assert [tuple(entry) for entry in grid.getTier(name).entries] == expected
        assert [line.split()[4] for line in ctm.splitlines()] == [text for _, _, text in expected]


def test_a_lexicon_supplies_a_missing_word(align, tmp_path):
    status, _, err = align(text="zzyzx9")
    assert status == 2 and "no pronunciation of ZZYZX9" in err
    (tmp_path / "lexicon").write_text("zzyzx9 Z IH K S\n")
    assert " ZZYZX9 " in align("--lexicon", tmp_path / "lexicon", text="zzyzx9")[1]


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
def test_a_textgrid_s_tiers_are_aligned_within_their_intervals(align, tmp_path, form):
    (plain,) = json.loads(align("--format=json")[1])
    samples, seconds = soundfile.read(tmp_path / "a.wav")[0], plain["seconds"]
    soundfile.write(tmp_path / "a.wav", np.tile(samples, 3), 8000)
    grid, starts = textgrid.Textgrid(), {"ann": 2 * seconds, "bob": 0}
    for name, start in starts.items():
        said = [(start, start + seconds, plain["text"])]
        grid.addTier(textgrid.IntervalTier(name, said, 0, 3 * seconds))
    grid.save(str(tmp_path / "given"), form, includeBlankSpaces=True)
    assert align("--format=textgrid", "-o", tmp_path, text=(tmp_path / "given").read_text())[0] == 0
    grid = textgrid.openTextgrid(str(tmp_path / "a.TextGrid"), includeEmptyIntervals=False)
    for name, start in starts.items():
        words = grid.getTier(f"{name} - words").entries
        assert [word.label for word in words] == plain["text"].split()
        expected = [word["start"] for word in plain["words"]]
        assert [word.start - start for word in words] == pytest.approx(expected, abs=0.05)


def test_the_transcript_may_follow_an_option(align, asrcov, mono_model, tmp_path):
    expected = align()[1]
    files = tmp_path / "a.wav", "--format", "ctm", tmp_path / "a.txt"
    assert asrcov("align", mono_model, *files)[:2] == (0, expected)


def test_json_lists_what_was_passed_over(align):
    said = Demo().folds()[0].train[0].words
    status, out, err = align("--format=json", text=" ".join(said) + " seven seven seven")
    assert status == 0 and "3 words are not found" in err
    assert [gap["text"] for gap in json.loads(out)[0]["gaps"]] == ["SEVEN SEVEN SEVEN"]


@pytest.fixture
def interview(tmp_path):
    """A recording of two speakers in turn, whose TextGrid has one wrong interval."""
    train, folder = Demo().folds()[0].train, tmp_path / "corpus"
    turns = [u for pair in zip(train[:3], train[-3:], strict=True) for u in pair]
    signals = [utterance.audio.read(8000) for utterance in turns]
    folder.mkdir()
    soundfile.write(folder / "talk.wav", np.concatenate(signals), 8000)
    bounds = np.cumsum([0, *map(len, signals)]) / 8000
    texts = [" ".join(utterance.words) for utterance in turns]
    texts[3] = " ".join(sorted({"ONE", "TWO", "SIX", "FOUR", "NINE"} - set(turns[3].words)))
    said, grid = list(zip(bounds, bounds[1:], texts, strict=False)), textgrid.Textgrid()
    for turn, name in enumerate(("ann", "bob")):
        grid.addTier(textgrid.IntervalTier(name, said[turn::2], 0, bounds[-1]))
    grid.save(str(folder / "talk.TextGrid"), "long_textgrid", includeBlankSpaces=True)
    return folder, said


def test_a_corpus_is_written_in_every_format_with_the_worst_first(
    asrcov, mono_model, interview, tmp_path
):
    (folder, said), out = interview, tmp_path / "out"
    status, _, err = asrcov("align", mono_model, folder, "-o", out, "--workers=2")
    assert status == 0 and "6 utterances: 1 with a fit under 0.5" in err
    rows = list(csv.DictReader((out / "utterances.csv").read_text().splitlines()))
    assert len(rows) == 6 and (rows[0]["speaker"], rows[0]["text"]) == ("bob", said[3][2])
    assert float(rows[0]["start"]) == pytest.approx(said[3][0], abs=0.01)
    grid = textgrid.openTextgrid(str(out / "talk.TextGrid"), includeEmptyIntervals=False)
    for start, end, text in said[::2]:
        words = grid.getTier("ann - words").crop(start, end, "strict", False).entries
        assert [word.label for word in words] == text.split()
    (record,) = json.loads((out / "alignments.json").read_text())
    timed = {"words": record["words"], "phones": [p for w in record["words"] for p in w["phones"]]}
    for kind, items in timed.items():
        entries = [e for name in ("ann", "bob") for e in grid.getTier(f"{name} - {kind}").entries]
        assert sorted(map(tuple, entries)) == [(i["start"], i["end"], i["text"]) for i in items]
        lines = [line.split() for line in (out / f"{kind}.ctm").read_text().splitlines()]
        expected = [("talk", f"{item['start']:.2f}", item["text"]) for item in items]
        assert [(line[0], line[2], line[4]) for line in lines] == expected


def test_a_bad_file_is_reported_and_the_rest_are_aligned(asrcov, mono_model, align, tmp_path):
    words = align()[1]
    (tmp_path / "b.wav").write_text("no audio")
    (tmp_path / "b.txt").write_text("one")
    out = tmp_path.with_name(f"{tmp_path.name}-out")
    status, _, err = asrcov("align", mono_model, tmp_path, "-o", out, "--format=ctm")
    assert status == 2 and "b.wav" in err and (out / "words.ctm").read_text() == words
    names = sorted(file.name for file in out.iterdir())
    assert names == ["gaps.csv", "phones.ctm", "utterances.csv", "words.ctm"]


def test_a_corpus_needs_a_folder_that_is_not_its_own(asrcov, mono_model, interview):
    folder = interview[0]
    for options, problem in (([], "-o and a folder"), (["-o", folder], "the corpus is here")):
        status, _, err = asrcov("align", mono_model, folder, *options)
        assert status == 2 and problem in err
