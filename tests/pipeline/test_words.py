"""Whole runs on the synthetic demo, with its transcripts written in other ways."""

import csv
import json
from importlib.resources import files

import pytest

from asrcov.language import english_lexicon

DIGITS = ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE", "OH"]
HAN = dict(zip(DIGITS, "零一二三四五六七八九〇", strict=True))
SETTINGS = ["corpus=custom", "recipe=mono", "vtln=false", "workers=1", "gaussians=150"]


@pytest.fixture
def run(asrcov, tmp_path):
    def run(rewrite, *settings):
        """Return the test figures, what `asrcov score` prints, and the digits that are said."""
        demo, out = files("asrcov.data") / "demo", tmp_path / "out"
        for name, size in {"train": 64, "dev": 8, "test": 16}.items():
            header, *rows = csv.reader((demo / f"{name}.tsv").read_text().splitlines(), "excel-tab")
            rows = rows[:size]
            with (tmp_path / f"{name}.csv").open("w", encoding="utf-8", newline="") as table:
                changed = [[*r[:2], demo / r[2], *r[3:5], rewrite(r[5].split())] for r in rows]
                csv.writer(table).writerows([header, *changed])
            settings += (f"corpus.{name}={tmp_path / name}.csv",)
        status, _, err = asrcov("run", "-q", *SETTINGS, *settings, f"out_dir={out}")
        assert status == 0, err
        figures = json.loads((out / "result.json").read_text())["sets"]["test"]
        line = asrcov("score", out / "test.ref.txt", out / "test.hyp.txt")[1]
        assert f" {figures['wer']:.2f}% " in line
        return figures, line, sum(len(row[5].split()) for row in rows)

    return run


def test_silence_and_noise_count_in_no_error_rate(run, tmp_path):
    lines = [f"{word} {' '.join(phones)}" for word, phones, _ in english_lexicon(DIGITS).entries()]
    (tmp_path / "words.dict").write_text("\n".join([*lines, "PAUSE sil"]))
    figures, line, said = run(
        lambda words: " ".join(["pause", *words, "{breath}"]),
        f"corpus.lexicon={tmp_path / 'words.dict'}",
    )
    assert figures["words"] == said and "metric" not in figures and line.startswith("WER")
    heard = (tmp_path / "out/test.hyp.txt").read_text().splitlines()
    assert {word for line in heard for word in line.split()[1:]} <= set(DIGITS)
    assert figures["wer"] < 40


def test_a_run_says_when_unknown_words_explain_its_errors(run, tmp_path, asrcov):
    lines = [f"{w} {' '.join(phones)}" for w, phones, _ in english_lexicon(DIGITS[:6]).entries()]
    (tmp_path / "words.dict").write_text("\n".join(lines))
    figures, _, _ = run(" ".join, f"corpus.lexicon={tmp_path / 'words.dict'}")
    said = [line.split()[1:] for line in (tmp_path / "out/test.ref.txt").read_text().splitlines()]
    unknown = [word in DIGITS[6:] for words in said for word in words]
    assert figures["oov_rate"] == pytest.approx(100 * sum(unknown) / len(unknown), abs=1e-3)
    text = " ".join(asrcov("table", tmp_path / "out")[1].split())
    assert f"{figures['oov_rate']:.0f}% of the scored words are out of vocabulary" in text
    assert "corpus.lm_text" in text


def test_chinese_is_trained_and_scored_by_character(run):
    figures, line, said = run(lambda words: "".join(map(HAN.get, words)) + "。")
    assert (figures["words"], figures["metric"]) == (said, "CER")
    assert line.startswith("CER") and f"in {said} characters" in line
    assert figures["wer"] < 60
