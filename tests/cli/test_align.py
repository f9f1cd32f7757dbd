import json

import numpy as np
import pytest
import soundfile
from praatio import textgrid

from asrcov.corpus import Demo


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
