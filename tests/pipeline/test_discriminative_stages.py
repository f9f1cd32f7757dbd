"""What the planner gives to discriminative stages."""

from asrcov import choice, train
from asrcov.pipeline import plan
from asrcov.training import make_lattices


def test_each_stage_has_lattices_from_the_system_that_it_starts_with(monkeypatch, tmp_path):
    systems = []

    def recording(trained, **inputs):
        systems.append((type(trained.mixtures.gaussians).__name__, bool(trained.system.mapping)))
        return make_lattices(trained, **inputs)

    monkeypatch.setattr(plan, "make_lattices", recording)
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path))
    train(
        choice("corpus", "demo", fraction=0.1),
        recipe={"name": "mono", "iterations": 4, "alignments": 2},
        gaussians=80,
        vtln=False,
        backend="full",
        mapping={"name": "fmpe", "iterations": 1},
        criterion={"name": "bmmi", "iterations": 1},
        workers=1,
    )
    assert systems == [("FullGaussians", False), ("FullGaussians", True)]
