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
