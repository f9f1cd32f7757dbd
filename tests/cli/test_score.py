import json

import pytest


@pytest.fixture
def score(asrcov, tmp_path):
    def run(texts, *options):
        for number, text in enumerate(texts):
            (tmp_path / str(number)).write_text(text, "utf-8")
        return asrcov("score", *(tmp_path / str(n) for n in range(len(texts))), *options)

    return run


def test_a_runs_files_give_its_figures(asrcov, mono_model):
    folder = mono_model.parent
    _, out, _ = asrcov("score", folder / "test.ref.txt", folder / "test.hyp.txt", "--json")
    figures, test = (
        json.loads(out),
        json.loads((folder / "result.json").read_text())["sets"]["test"],
    )
    assert len(figures) == 6 and figures.items() <= test.items()


def test_details(score):
    texts = ["a-1 x y z\nb-1 p q\nb-2 r\n", "b-1 p q w\na-1 x long z\n"]
    options = ["--alignments", "--per-speaker", "--confusions"]
    status, out, err = score(texts, *options)
    assert status == 0 and "b-2" in err
    assert "  REF x y    z\n  HYP x long z\n        S\n" in out
    assert "WER 50.00% (3 errors in 6 words: 1 substitution, 1 deletion, 1 insertion)" in out
    figures = json.loads(score(texts, *options, "--json")[1])
    assert {name: c["errors"] for name, c in figures["speakers"].items()} == {"a": 1, "b": 2}
    assert {"reference": None, "hypothesis": "w", "count": 1} in figures["confusions"]


def test_sclite_ignores_letter_case(score):
    texts = ["u Yes\n", "YES (u)\n"]
    assert json.loads(score(texts, "--json")[1])["errors"] == 1
    assert json.loads(score(texts, "--json", "--sclite")[1])["errors"] == 0


def test_a_paired_test_finds_the_better_system(score):
    right, wrong = ("".join(f"s{n}-1 a {word}\n" for n in range(10)) for word in "bc")
    assert "over 10 speakers. B is better." in score([right, wrong, right])[1]
    assert "not significant" in score([right, wrong, wrong])[1]
    test = json.loads(score(["u a\n", "u b\n", "u a\n"], "--json")[1])["paired_test"]
    assert (test["difference"], test["low"], test["high"]) == (100, None, None)


def test_an_empty_file_is_no_reference_but_may_be_a_hypothesis(score):
    status, _, err = score(["", "u a\n"])
    assert status == 2 and "no utterances" in err
    assert json.loads(score(["u a\n", ""], "--json")[1])["deletions"] == 1


def test_silence_and_noise_are_not_scored(score, tmp_path):
    texts = ["u <sil> a [door slam] b {laugh}, SIL\n", "u !SIL a ++UM++ b <SPOKEN_NOISE>\n"]
    _, out, err = score(texts)
    assert "1 error in 3 words" in out and "not scored: <sil>" in err
    (tmp_path / "words.dict").write_text("sil sil\na ah\n")
    assert "0 errors in 2 words" in score(texts, "--lexicon", tmp_path / "words.dict")[1]


def test_what_prints_alike_is_no_error(score):
    texts = ["\u200fu\u200e ＯＫ كتـاب می\u200cروم\n", "u OK كتاب\u2060 میروم\n"]
    assert "0 errors in 3 words" in score(texts)[1]
    assert "0 errors in 2 words" in score(["u IŞIK İki\n", "u ışık iki\n"], "--sclite")[1]


def test_text_without_spaces_is_scored_by_character(score):
    unspaced, divided = "u 我们喜欢你。\n", "u 我们 喜爱 你\n"
    assert "CER 20.00% (1 error in 5 characters" in score([unspaced, divided])[1]
    assert json.loads(score([divided, unspaced], "--json")[1])["metric"] == "CER"
    assert "WER 0.00% (0 errors in 3 words" in score([divided, divided])[1]
    assert "in 5 characters" in score([divided, divided], "--unit", "character")[1]
    assert "in 1 word:" in score([unspaced, divided], "--unit", "word")[1]


def test_text_with_spaces_has_a_character_error_rate_in_which_they_count(score):
    out = score(["u the cat\n", "u thecap\n"], "--unit", "character")[1]
    assert "CER 28.57% (2 errors in 7 characters" in out
