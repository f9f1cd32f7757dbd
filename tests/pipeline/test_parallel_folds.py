"""Training a job's folds at once."""

import time

from asrcov import choice, train
from asrcov.base import archive
from asrcov.parallel import threads
from asrcov.pipeline import job, plan
from tests.pipeline.runs import stages

SMALL = {"recipe": {"name": "mono", "iterations": 2, "alignments": 1}, "gaussians": 80}


def test_another_process_trains_the_second_system_to_the_same_bits(monkeypatch, tmp_path):
    utterances, own, recipe = (
        choice("corpus", "demo", fraction=0.1).folds()[0].train,
        [],
        plan._train_recipe,
    )

    def stamp(workers):
        monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / str(workers)))
        return archive.stamp_of(train(utterances, vtln=False, workers=workers, **SMALL).model)

    def after_the_other(**inputs):
        for _ in range(6000):
            if any((stage / "value").exists() for stage in stages(tmp_path / "2", "mono")):
                break
            time.sleep(0.02)
        own.append(inputs)
        return recipe(**inputs)

    alone = stamp(1)
    monkeypatch.setattr(job, "_PARALLEL_SECONDS", (0, 1e9))
    monkeypatch.setattr(threads, "usable_cores", lambda: 2)
    monkeypatch.setattr(plan, "_train_recipe", after_the_other)
    assert stamp(2) == alone and len(own) == 1
