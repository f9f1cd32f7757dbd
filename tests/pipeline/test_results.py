"""What a result records beside its errors."""

import json
import subprocess

import jiwer
import pytest

from asrcov import Recognizer, choice, train
from asrcov.pipeline import api, keys, outcome
from tests.pipeline.runs import QUICK, TINY, write_corpus


def read(out_dir):
    return json.loads((out_dir / "result.json").read_text())


def lines(path):
    return [line.partition(" ")[2] for line in path.read_text().splitlines()]


def test_save_model_false_leaves_out_only_the_model(asrcov, tmp_path):
    def files(*words):
        assert asrcov("run", *TINY, f"out_dir={tmp_path}", *words)[0] == 0
        return {path.name for path in tmp_path.iterdir()}

    assert files("save_model=false") ^ files() == {"model.asrcov"}
    assert "model.asrcov" in files("save_model=false")
    assert "model.asrcov" not in files("save_model=false", "backend=full")  # It is another's.


def test_a_result_names_the_code_that_computed_it_and_not_that_which_wrote_it(
    run, cache, monkeypatch
):
    first = read(run(*TINY))["provenance"]
    assert first["numerics"] == keys.NUMERICS and first["processor"]
    monkeypatch.setattr(outcome, "provenance", lambda: first | {"commit": "later"})
    assert read(run(*TINY))["provenance"] == first


def test_the_commit_is_marked_if_the_code_has_changed(tmp_path):
    assert keys.commit(tmp_path) is None
    git = ["git", "-C", str(tmp_path), "-c", "user.name=A", "-c", "user.email=a@example.com"]
    for words in ("init", "commit --allow-empty -m first"):
        subprocess.run([*git, *words.split()], check=True, capture_output=True)
    (tmp_path / "notes.txt").touch()
    clean = keys.commit(tmp_path)
    (tmp_path / "asrcov").mkdir()
    (tmp_path / "asrcov/new.py").touch()
    assert int(clean, 16) >= 0 and keys.commit(tmp_path) == clean + "+"


def test_character_errors_unknown_words_and_perplexity(run, tmp_path):
    words = write_corpus(tmp_path / "corpus")
    manifest = tmp_path / "corpus/test.csv"
    manifest.write_text(manifest.read_text().rstrip() + " zebra\n")
    out_dir = run(*words, *QUICK)
    figures = read(out_dir)["sets"]["test"]
    said, heard = (lines(out_dir / f"test.{side}.txt") for side in ("ref", "hyp"))
    assert figures["cer"] == pytest.approx(100 * jiwer.cer(said, heard), abs=1e-3)
    assert figures["oov_rate"] == pytest.approx(100 / figures["words"], abs=1e-3)
    lm = Recognizer.load(out_dir).model.language.lm
    assert figures["perplexity"] == pytest.approx(lm.perplexity(map(str.split, said)), abs=0.01)


def test_a_mappings_costs_are_counted_and_shared_parameters_are_told_apart(run):
    plain, spam, mapped = (
        read(run(*TINY, *words.split()))
        for words in ("", "backend=spam backend.basis_size=45", "mapping=svm3 mapping.iterations=1")
    )
    assert (plain["shared_parameters"], spam["shared_parameters"]) == (0, 45 * 39 * 40 // 2)
    assert mapped["parameters"] - plain["parameters"] == mapped["shared_parameters"] > 39 * 40
    assert 39 * 40 < mapped["multiply_adds"] - plain["multiply_adds"] < mapped["shared_parameters"]


def test_a_built_in_corpus_keeps_its_recipe_and_front_end_as_an_object(monkeypatch):
    class Seen(Exception):
        pass

    def settings(corpus, **given):
        with pytest.raises(Seen) as caught:
            train(corpus, **given)
        return caught.value.args[0]

    def stop(**values):
        raise Seen(values)

    monkeypatch.setattr(api, "Settings", stop)
    own, by_name = choice("corpus", "car_digits", condition="hm"), settings("car_digits")
    assert settings(own) == by_name and by_name["recipe"] == choice("recipe", "word")
    assert settings(own, recipe={"states": 8})["recipe"] == choice("recipe", "word", states=8)
    assert settings(own, recipe="mono")["frontend"] == by_name["frontend"]
