"""Scoring only the states near a baseline's lattices."""

import json

import numpy as np
import pytest

from asrcov.gaussians import TILE_FRAMES, Mixtures
from asrcov.gaussians.mixtures import UNSCORED
from asrcov.search import Decoder, Search
from tests.pipeline.runs import TINY, stages
from tests.search.systems import System, language_model


def test_a_shortlist_holds_the_states_that_a_lattice_visits_nearby():
    system, lm = System.random(0, 1, 70), language_model(2)
    graph = system.compiler(lm.words).grammar(lm.acceptor)
    search = Search(lattice_beam=0.5)
    lattice = Decoder().decode(graph, system.transitions, lambda rows: rows, system.scores, search)
    expected = np.zeros((5, len(system.tree)), bool)
    for frame, state in zip(*lattice.pairs()[:2], strict=True):
        for near in range(max(frame - 4, 0), min(frame + 5, 70)):
            expected[near // TILE_FRAMES, state] = True
    assert (lattice.shortlist(len(system.tree), 4) == expected).all() and not expected.all()


@pytest.mark.parametrize("backend", ["full", "sgmm"])
def test_a_system_scores_few_states_and_finds_the_same_words(run, monkeypatch, backend):
    whole, unscored = run(*TINY, f"backend={backend}"), []
    for kind in (Mixtures, *Mixtures.__subclasses__()):

        def noting(self, features, wanted, score_only=kind.score_only):
            scores = score_only(self, features, wanted)
            listed = np.repeat(wanted, TILE_FRAMES, axis=0)[: len(features)]
            assert np.allclose(scores[listed], self.score(features)[listed], atol=1e-2)
            unscored.append((scores == UNSCORED).mean())
            return scores

        monkeypatch.setattr(kind, "score_only", noting)
    shared = run(*TINY, f"backend={backend}", "shared_lattices=true")
    assert np.mean(unscored) > 0.4
    a, b = (json.loads((d / "result.json").read_text())["sets"]["dev"] for d in (whole, shared))
    assert a["errors"] == pytest.approx(b["errors"], abs=2)


def test_systems_of_one_size_share_a_baseline_that_gets_the_whole_search(run, cache):
    diagonal = [run(*TINY, f"shared_lattices={flag}") for flag in ("true", "false")]
    assert len(stages(cache, "decode")) == 2 and not stages(cache, "shared_lattices")
    assert len({(out_dir / "test.hyp.txt").read_text() for out_dir in diagonal}) == 1
    for backend in ("full", "semitied"):
        run(*TINY, "shared_lattices=true", f"backend={backend}")
    assert len(stages(cache, "shared_lattices")) == 2  # For dev and for test
