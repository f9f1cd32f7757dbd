"""Whatever the scores, a lattice is whole, and its size is linear in the frames."""

from dataclasses import replace

import numpy as np
import pytest

from asrcov.search import Decoder, Search, Weights, hypothesis
from asrcov.search.decoder import decoder
from tests.search.systems import System, language_model

BIGRAM = language_model(2)


def spoilt(scores, value, where):
    scores = scores.copy()
    scores[where] = value
    return scores


SCORES = {
    "flat": lambda scores: 0 * scores,
    "nearly flat": lambda scores: 1e-3 * scores,
    "huge": lambda scores: 1e30 * scores,
    "far below zero": lambda scores: scores - 1e12,
    "impossible frames": lambda scores: spoilt(scores, -np.inf, np.s_[::7]),
    "certain states": lambda scores: spoilt(scores, np.inf, np.s_[:, ::5]),
    "undefined frames": lambda scores: spoilt(scores, np.nan, np.s_[::7]),
    "undefined": lambda scores: np.nan * scores,
}


def decode(kind, frames, search, looking_ahead=False):
    system = System.random(0, 1, frames)
    graph = system.compiler(BIGRAM.words).grammar(BIGRAM.acceptor)
    if looking_ahead:
        graph = replace(graph)
        vars(graph)["small"] = False
    scores = SCORES[kind](system.scores)
    return Decoder().decode(
        graph, system.transitions, lambda rows: rows, scores, search, system.tree
    )


@pytest.mark.parametrize("kind", SCORES)
@pytest.mark.parametrize("looking_ahead", [False, True])
def test_any_scores_give_a_path_through_every_frame(kind, looking_ahead):
    lattice = decode(kind, 300, Search(), looking_ahead)
    assert len(lattice.alignment(lattice.best_path(Weights())).labels) == 300
    assert np.isfinite(lattice.costs(Weights())).all()
    assert np.isfinite(hypothesis(lattice, Weights(15.0), minimum_risk=True).confidences).all()


@pytest.mark.parametrize("kind", ["flat", "nearly flat", "far below zero"])
@pytest.mark.parametrize("lattice_beam", [9.0, np.inf])
def test_the_size_of_a_lattice_is_bounded_for_each_frame(kind, lattice_beam, monkeypatch):
    search = Search(lattice_beam=lattice_beam)
    wide = decode(kind, 400, search)
    monkeypatch.setattr(decoder, "_MOST_DENSITY", 5)
    narrow = decode(kind, 400, search)
    assert len(narrow.labels) <= 5 * 501 < len(wide.labels)
    costs = [
        each.costs(Weights(15.0))[each.best_path(Weights(15.0))].sum() for each in (wide, narrow)
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-5)
