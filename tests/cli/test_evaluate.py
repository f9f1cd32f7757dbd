import csv
import json
import re

import pytest
import soundfile

from asrcov.corpus.datasets.demo import Demo


@pytest.fixture
def table(tmp_path):
    """The test set of the shared models, as Common Voice would write it."""
    with (path := tmp_path / "test.tsv").open("w", newline="") as file:
        rows = csv.writer(file, "excel-tab")
        rows.writerow(["client_id", "path", "sentence"])
        for u in Demo(fraction=0.3).folds()[0].test:
            soundfile.write(tmp_path / f"{u.id}.wav", u.audio.read(8000), 8000, "FLOAT")
            rows.writerow([u.speaker, f"{u.id}.wav", ", ".join(u.words).capitalize() + "!"])
    return path


def test_it_gives_the_figures_of_the_run_whatever_the_case_and_punctuation(
    asrcov, sat_model, table
):
    run = json.loads(sat_model.with_name("result.json").read_text())["sets"]["test"]
    figures = json.loads(asrcov("evaluate", sat_model, table, "--json")[1])
    keys = ("wer", "errors", "words", "cer", "oov_rate")
    assert [figures[key] for key in keys] == [run[key] for key in keys]
    assert figures["wer_low"] < figures["wer"] < figures["wer_high"]
    out = asrcov("evaluate", sat_model, table)[1]
    assert re.fullmatch(r"WER .*\n95% .*\nCharacter .*\nOut of .*\nSpeed [\d.]+ times.*\n", out)


def test_words_that_the_model_lacks_are_counted(asrcov, mono_model, table, tmp_path):
    (tmp_path / "words").write_text("one two")
    said = [word for u in Demo(fraction=0.3).folds()[0].test for word in u.words]
    out = asrcov("evaluate", mono_model, table, "--words", tmp_path / "words", "--json")[1]
    unknown = sum(word not in ("ONE", "TWO") for word in said)
    assert json.loads(out)["oov_rate"] == pytest.approx(100 * unknown / len(said), abs=1e-3)


def test_score_offers_the_normaliser(asrcov, tmp_path):
    (ref := tmp_path / "ref").write_text("u1 “Six, five.”\n")
    (hyp := tmp_path / "hyp").write_text("u1 SIX FIVE\n")
    _, out, err = asrcov("score", ref, hyp)
    assert "WER 100.00%" in out and "--normalize" in err
    assert "WER 0.00% (0 errors in 2" in asrcov("score", ref, hyp, "--normalize")[1]
