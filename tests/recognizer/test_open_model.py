"""What a model shows its users, and a model that was saved without its graph."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from asrcov import InputError, Recognizer
from asrcov.base import archive
from asrcov.corpus.datasets.demo import Demo
from asrcov.recognizer.decoding import recognize


@pytest.fixture(scope="module")
def spoken():
    return Demo().folds()[0].test[5]


@pytest.mark.parametrize("backend", ["diag", "spam"])
def test_the_gaussians_give_the_log_likelihoods(demo_run, spoken, backend):
    recognizer = Recognizer.load(demo_run("recipe=mono", *["backend=spam"] * (backend == "spam")))
    table, scores = recognizer.gaussians, recognizer.log_likelihoods(spoken.audio)
    ((_, utterance, _),) = recognize(recognizer.model, [spoken.audio])
    assert scores.shape == (len(utterance.features), table.states.max() + 1)
    for state in (0, 7, table.states.max()):
        own = np.flatnonzero(table.states == state)
        densities = [
            multivariate_normal(table.means[g], table.covariances[g]).logpdf(utterance.features)
            for g in own
        ]
        expected = logsumexp(densities, axis=0, b=table.weights[own, None])
        np.testing.assert_allclose(scores[:, state], expected, rtol=1e-3, atol=0.02)
    if backend == "spam":
        precision = np.tensordot(table.parts["coefficients"][3], table.parts["basis"], 1)
        np.testing.assert_allclose(precision @ table.covariances[3], np.eye(39), atol=1e-5)
    table.means[:] = 0
    np.testing.assert_array_equal(recognizer.log_likelihoods(spoken.audio), scores)


def test_nbest_is_the_best_of_every_path(mono_model, spoken):
    recognizer = Recognizer.load(mono_model)
    model = recognizer.model
    ((_, _, lattice),) = recognize(model, [spoken.audio])
    costs, paths = lattice.costs(model.weights), {0: {"": 0.0}}
    for arc, (source, target) in enumerate(zip(lattice.sources, lattice.targets, strict=True)):
        word = model.language.lm.words[lattice.words[arc]] if lattice.words[arc] >= 0 else ""
        for text, cost in paths[source].items():
            own, longer = paths.setdefault(target, {}), f"{text} {word}".strip()
            own[longer] = min(own.get(longer, np.inf), cost + costs[arc])
    every = sorted(paths[len(lattice.times) - 1].items(), key=lambda item: item[1])
    texts, scores = zip(*recognizer.nbest(spoken.audio, 4), strict=True)
    assert len(every) > 4 and list(texts) == [text for text, _ in every[:4]]
    np.testing.assert_allclose(scores, [-cost for _, cost in every[:4]], rtol=1e-5)


def test_silence_has_one_empty_text_and_no_frames(mono_model):
    recognizer = Recognizer.load(mono_model)
    assert recognizer.nbest(np.zeros(8000), sample_rate=8000) == [("", 0)]
    assert not len(recognizer.log_likelihoods(np.zeros(8000), 8000))


def test_a_graph_is_built_once_and_not_for_aligning(sat_model, spoken, tmp_path, monkeypatch):
    monkeypatch.setenv("ASRCOV_CACHE", str(cache := tmp_path / "cache"))
    whole = Recognizer.load(sat_model)
    whole.save(small := tmp_path / "small.asrcov", graph=False)
    assert Recognizer.load(small).align(spoken.audio, spoken.words) == whole.align(
        spoken.audio, spoken.words
    )
    assert not cache.exists() and small.stat().st_size < sat_model.stat().st_size
    assert Recognizer.load(small).transcribe(spoken.audio) == whole.transcribe(spoken.audio)
    monkeypatch.setattr(type(whole.model.language), "graph", None)
    Recognizer.load(small).save(again := tmp_path / "again.asrcov")
    assert again.read_bytes() == sat_model.read_bytes()


def test_a_damaged_small_model_is_refused(mono_model, tmp_path):
    Recognizer.load(mono_model).save(path := tmp_path / "m.asrcov", graph=False)
    packed = archive.load(path)
    archive.save(path, archive.Packed(packed.data[:-500], packed.size))
    with pytest.raises(InputError, match=r"m\.asrcov: .*altered"):
        Recognizer.load(path)
