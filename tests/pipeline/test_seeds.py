"""The seed drives what is arbitrary in training."""

from asrcov import choice, train
from asrcov.training import reestimation

SMALL = {"recipe": {"name": "mono", "iterations": 4, "alignments": 2}, "gaussians": 80}


def test_seeds_differ_without_vtln_and_one_seed_repeats(monkeypatch, tmp_path):
    def means(seed, cache):
        monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / cache))
        corpus = choice("corpus", "demo", fraction=0.1)
        model = train(corpus, vtln=False, workers=1, seed=seed, **SMALL).model
        return model.system.model.mixtures.gaussians.means.tobytes()

    assert means(0, "first") != means(1, "first") == means(1, "second")


def test_the_seed_reaches_splitting_the_backend_and_the_regression_tree(monkeypatch, tmp_path):
    seeds, split, fit = [], reestimation.split, reestimation.refit
    monkeypatch.setattr(reestimation, "split", lambda *a: seeds.append(a[2]) or split(*a))
    monkeypatch.setattr(reestimation, "refit", lambda *a: seeds.append(a[1].seed) or fit(*a))
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path))
    parts = {"backend": {"name": "facilt", "iterations": 1}, "adaptation": "mllr"}
    corpus = choice("corpus", "demo", fraction=0.1)
    model = train(corpus, vtln=False, workers=1, seed=7, **SMALL, **parts).model
    assert seeds == [7] * 4 and model.adaptation.seed == 7
