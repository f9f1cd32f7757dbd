"""Models too large for a graph, with the limits lowered so that a small one is."""

import itertools
import json
import logging
import math
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from asrcov import Recognizer
from asrcov.base import archive
from asrcov.corpus.datasets.demo import Demo
from asrcov.language import KneserNey, pruning, read_arpa, write_arpa
from asrcov.pipeline.language_models import _MappedRescoring
from asrcov.recognizer.decoding import recognize
from asrcov.search import Weights
from asrcov.search.graph import compiler
from tests.language.test_ngram import as_arpa, by_definition, load, random_table
from tests.pipeline.runs import TINY, stages

LIMIT = 1500


def estimated(words, order, sentences=400):
    draw = random.Random(0)
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    text = [draw.choices(words, weights, k=draw.randint(1, 7)) for _ in range(sentences)]
    return KneserNey(order=order, prune=0).estimate(text)


def table_of(model):
    """Return each n-gram's two weights as an ARPA file has them, in the order of the nodes."""
    ngrams = [()]
    for parent, label in zip(model.parents[1:], model.labels[1:], strict=True):
        ngrams.append((*ngrams[parent], model.words[label]))
    weights = np.column_stack([model.log_probabilities, model.log_backoffs]) / math.log(10)
    return dict(zip(ngrams[1:], weights[1:].tolist(), strict=True))


def sentence_cost(table, words):
    padded = ("<s>", *words, "</s>")
    return -sum(by_definition(table, padded[:end]) for end in range(2, len(padded) + 1))


def distribution(table, history, words):
    return np.exp([by_definition(table, (*history, word)) for word in words])


@pytest.mark.parametrize("seed", range(3))
def test_looking_up_in_place_follows_the_definition_of_back_off(tmp_path, seed):
    table = random_table(seed, 5)
    model = load(tmp_path, as_arpa(table, 5))
    sentences = list(itertools.product("abc", repeat=5))
    nodes, total = np.full(len(sentences), 1 + model.ids["<s>"]), 0
    for column in zip(*sentences, strict=True):
        costs, nodes = model.step(nodes, [model.ids[word] for word in column])
        total += costs
    total -= model.predict(nodes, np.full(len(nodes), model.ids["</s>"]))[0]
    assert total == pytest.approx([sentence_cost(table, words) for words in sentences], abs=1e-4)


def test_an_ngram_is_worth_the_relative_entropy_of_dropping_it(monkeypatch):
    monkeypatch.setattr(pruning, "RUN", 7)
    model = estimated(list("abcdefgh"), 3, sentences=15)
    table, words, expected = table_of(model), model.words[1:], {}
    for ngram in (ngram for ngram in table if len(ngram) > 1):
        history = ngram[:-1]
        before, lower = (distribution(table, own, words) for own in (history, history[1:]))
        listed = np.array([(*history, w) in table and w != ngram[-1] for w in words])
        after = np.where(listed, before, lower * before[~listed].sum() / lower[~listed].sum())
        first = by_definition(table, ("</s>",) if history[0] == "<s>" else history[:1])
        joint = math.exp(first + (by_definition(table, history) if history[1:] else 0))
        expected[ngram] = joint * before @ np.log(before / after)
    most = [max(v for g, v in expected.items() if g[: len(own)] == own) for own in expected]
    worth = pruning.worths(model, np.ones(len(model.parents), bool))
    assert worth[model.levels[1].start :] == pytest.approx(most, rel=1e-2, abs=1e-7)


@pytest.mark.parametrize("size", [1, 30, 200])
def test_a_pruned_model_is_a_normalised_part_of_the_whole(size):
    model = estimated(list("abcdefgh"), 4)
    sayable = pruning.made_of(model, np.array([word != "b" for word in model.words]))
    small = pruning.pruned(model, pruning.worths(model, sayable), size)
    whole, table = table_of(model), table_of(small)
    assert all(small.invariants())
    assert small.sizes[0] == model.sizes[0]
    assert size - 2 <= sum(small.sizes[1:]) <= size  # An n-gram may tie with its prefixes.
    for ngram, (probability, _) in table.items():
        assert probability == whole[ngram][0]
        assert len(ngram) == 1 or "b" not in ngram
        assert distribution(table, ngram, model.words).sum() == pytest.approx(1, abs=1e-4)


@pytest.fixture(scope="module")
def arpa(tmp_path_factory):
    (corpus,) = Demo(fraction=0.2).folds()
    path = tmp_path_factory.mktemp("large") / "large.arpa.gz"
    write_arpa(estimated(sorted({word for u in corpus.train for word in u.words}), 4), path)
    return path


def test_a_recogniser_rescores_with_the_whole_model(mono_model, arpa, monkeypatch, caplog):
    recognizer = Recognizer.load(mono_model)
    assert recognizer.with_language(lm=arpa).model.rescoring is None
    monkeypatch.setattr(compiler, "MAX_CONTEXT_ARCS", LIMIT)
    with caplog.at_level(logging.INFO, "asrcov"):
        model = recognizer.with_language(lm=arpa).model
    assert "entropy pruning" in caplog.text
    small, whole = model.language.lm, model.rescoring.new
    assert len(small.words) < sum(small.sizes) < sum(whole.sizes) == sum(read_arpa(arpa).sizes)

    audio = Demo(fraction=0.2).folds()[0].test[0].audio
    ((_, _, before),) = recognize(replace(model, rescoring=None), [audio])
    ((_, _, after),) = recognize(model, [audio])
    paths = [lattice.best_path(Weights(1.0, 0.0)) for lattice in (before, after)]
    said = [[small.words[word] for word in before.words[paths[0]] if word >= 0]]
    said.append([small.words[word] for word in after.words[paths[1]] if word >= 0])
    assert said[0] == said[1] != []
    change = after.graph_costs[paths[1]].sum() - before.graph_costs[paths[0]].sum()
    expected = sentence_cost(table_of(whole), said[0]) - sentence_cost(table_of(small), said[0])
    assert abs(expected) > 0.01
    assert change == pytest.approx(expected, abs=1e-3)
    assert "acceptor" not in vars(whole)


@pytest.mark.parametrize("key", ["corpus.lm", "rescore_lm"])
def test_a_run_rescores_and_saves_both_models(asrcov, arpa, tmp_path, monkeypatch, key):
    monkeypatch.setattr(compiler, "MAX_CONTEXT_ARCS", LIMIT)
    status, _, err = asrcov("run", *TINY, f"{key}={arpa}", f"out_dir={tmp_path}")
    assert status == 0
    assert ("entropy pruning" in err) == (key == "corpus.lm")
    info = json.loads(asrcov("info", tmp_path, "--json")[1])
    assert sum(info["ngrams"]) < sum(info["rescoring_ngrams"]) == sum(read_arpa(arpa).sizes)
    found = Recognizer.load(tmp_path).transcribe_corpus(Demo(fraction=0.2).folds()[0].test)
    lines = map(str.split, (tmp_path / "test.hyp.txt").read_text().splitlines())
    assert {name: t.text.split() for name, t in found.items()} == {n: w for n, *w in lines}


def test_a_run_rescores_with_an_unpruned_model_of_its_own_text(asrcov, tmp_path):
    sentences = [u.words for u in Demo(fraction=0.2).folds()[0].train]
    (text := tmp_path / "text.txt").write_text("".join(" ".join(s) + "\n" for s in sentences))
    keys = f"corpus.lm_text={text}", "language.order=2", "rescore_order=4", "dev_only=true"
    status, _, err = asrcov("run", *TINY, *keys, f"out_dir={tmp_path / 'out'}")
    assert status == 0, err
    info = json.loads(asrcov("info", tmp_path / "out", "--json")[1])
    marked = [("<s>", *words, "</s>") for words in sentences]
    seen = {words[i : i + 4] for words in marked for i in range(len(words) - 3)}
    assert len(info["ngrams"]) == 2 and info["rescoring_ngrams"][3] == len(seen)


def test_workers_are_sent_the_name_of_the_large_model(arpa, tmp_path):
    whole = read_arpa(arpa)
    archive.save(tmp_path / "whole", whole)
    sent = pickle.dumps(_MappedRescoring(pruning.unigrams(whole), tmp_path / "whole", whole.words))
    assert len(sent) < whole.labels.nbytes
    assert table_of(pickle.loads(sent).new) == table_of(whole)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("recipe.context=2", "over 1,500 phones in context"),
        ("recipe.context=2 criterion=mpe", "Discriminative training needs"),
        ("corpus.lm={}", "200,000,000 n-grams"),
        ("rescore_lm={}", "200,000,000 n-grams"),
    ],
)
def test_limits_are_met_before_training(asrcov, tmp_path, monkeypatch, setting, message):
    monkeypatch.setattr(compiler, "MAX_CONTEXT_ARCS", LIMIT)
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / "cache"))
    (huge := tmp_path / "huge.arpa").write_text("\\data\\\nngram 1=9\nngram 2=200000000\n")
    small = ["corpus=demo", "corpus.fraction=0.2", "recipe=tri", f"out_dir={tmp_path / 'out'}"]
    status, _, err = asrcov("run", *small, *(part.format(huge) for part in setting.split()))
    assert status == 2
    assert message in err
    assert not stages(tmp_path / "cache", "features")
