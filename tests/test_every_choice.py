"""No choice is accepted and then ignored."""

import hashlib
from collections import defaultdict

import pytest

from asrcov import choice, train
from asrcov.pipeline import evaluation
from asrcov.pipeline.choices import groups
from asrcov.recognizer.decoding import recognize

SMALL = {
    "recipe": {"name": "mono", "iterations": 4, "alignments": 2},
    "gaussians": 80,
    "vtln": False,
}
KEYS = {
    "recipe": {"iterations": 4, "alignments": 2},
    "mapping": {"iterations": 1},
    "criterion": {"iterations": 3},  # Most optimisers begin with the same step.
}
NEEDS = {
    "optimizer": {"criterion": {"name": "mmi", **KEYS["criterion"]}},
    "adaptation": {"mapping": {"name": "svm2", "environments": 2, "components": 4}},
}
ELSEWHERE = {"corpus", "executor"}
"""A corpus is its data, and the choice of executor is tested to change nothing."""


@pytest.mark.parametrize("group", sorted(groups().keys() - ELSEWHERE))
def test_every_choice_decodes_in_its_own_way(group, monkeypatch, session_folder):
    # Dev may rightly undo a discriminative stage, so here it likes every iteration alike.
    monkeypatch.setattr(evaluation, "rescored_wer", lambda *_: 0.0)
    monkeypatch.setenv("ASRCOV_CACHE", str(session_folder / "every-choice"))
    corpus, by_scores = choice("corpus", "demo", fraction=0.15), defaultdict(list)
    dev = corpus.folds()[0].dev
    recordings = [utterance.audio for utterance in dev if utterance.speaker == dev[0].speaker]
    for name in groups()[group]:
        if group == "frontend" and choice(group, name).stored_rate:
            continue  # This corpus has no features. pipeline/test_precomputed.py trains on some.
        own = {"name": name} | (KEYS.get(group, {}) if name not in ("none", "ml") else {})
        if name == "ola":  # By level, it is by definition stochastic matching after the mapping.
            own["by_level"] = False
        settings = SMALL | NEEDS.get(group, {}) | {group: own}
        if name == "vts":  # It refuses a mapping. adaptation/test_vts.py shows that it acts.
            del settings["mapping"]
        model = train(corpus, workers=1, **settings).model
        costs = (lattice.acoustic_costs.round(2) for _, _, lattice in recognize(model, recordings))
        by_scores[hashlib.sha256(b"".join(map(bytes, costs))).digest()].append(name)
    assert [names for names in by_scores.values() if len(names) > 1] == []
