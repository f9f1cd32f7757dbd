"""Looking ahead and selecting states change what is pruned, and no path's cost."""

from unittest.mock import Mock

import numpy as np
import pytest

from asrcov.gaussians import Layout, Mixtures
from asrcov.hmm import AcousticModel
from asrcov.language import NgramModel
from asrcov.methods.backends.full import FullGaussians
from asrcov.search import Decoder, Search, Weights
from asrcov.search.decoder import decoder as decoder_module
from asrcov.search.decoder import lookahead
from asrcov.search.graph import graph as graph_module
from tests.search.systems import UNPRUNED, WORDS, System


@pytest.fixture(autouse=True)
def every_graph_is_large(monkeypatch):
    monkeypatch.setattr(graph_module, "_SMALL_GRAPH_NODES", 0)


def best(system, search, tree):
    lm = NgramModel.uniform(WORDS)
    graph = system.compiler(lm.words).grammar(lm.acceptor)
    lattice = Decoder().decode(graph, system.transitions, np.asarray, system.scores, search, tree)
    arcs = lattice.best_path(Weights())
    return lattice.costs(Weights())[arcs].sum() if lattice.complete else np.inf, lattice, arcs


def test_the_estimates_follow_their_recursion():
    system, scale = System.random(0, 1, 12), 0.5
    tree, moves = system.tree, np.float32(scale) * system.transitions.costs
    blocks = list(lookahead.looking_ahead([system.scores], scale, moves, tree))
    costs, ahead = (np.vstack(parts) for parts in zip(*blocks, strict=True))
    firsts = tree.topology.first_arcs
    ends, follows = np.append(firsts[1:], True)[tree.arcs], tree.arcs[:, None] + 1 == tree.arcs
    steps = np.where(follows, lookahead._STATE_COST, np.inf)
    steps[ends] = np.where(firsts[tree.arcs], lookahead._PHONE_COST, np.inf)
    steps += moves[:, 1]
    np.fill_diagonal(steps, moves[:, 0])
    expected = np.zeros(len(tree))
    for frame in range(11, 0, -1):
        onward = expected - scale * system.scores[frame]
        np.testing.assert_allclose(costs[frame], onward, atol=1e-4)
        expected = lookahead._DISCOUNT * ((steps + onward).min(1) - (onward + moves[:, 1]).min())
        np.testing.assert_allclose(ahead[frame, :-1], expected, atol=1e-4)


@pytest.mark.parametrize("frames", [9, 24, 25, 64, 70, 200])
@pytest.mark.parametrize("block", [7, 32, 256])
def test_an_unpruned_search_finds_the_same_path_at_the_same_cost(frames, block, monkeypatch):
    monkeypatch.setattr(decoder_module, "_BLOCK_FRAMES", block)
    monkeypatch.setattr(decoder_module, "_TOKENS", 64)
    system = System.random(frames, 1, frames)
    cost, lattice, arcs = best(system, UNPRUNED, system.tree)
    expected, plain, plain_arcs = best(system, UNPRUNED, None)
    assert cost == pytest.approx(expected, abs=1e-3)
    assert np.array_equal(lattice.alignment(arcs).labels, plain.alignment(plain_arcs).labels)


def test_a_narrow_search_loses_less():
    narrow, losses = Search(beam=8, max_active=10**6, lm_weight=1), np.zeros(2)
    for seed in range(8):
        system = System.random(seed, 0, 150)
        exact = best(system, UNPRUNED, None)[0]
        losses += [min(best(system, narrow, t)[0] - exact, 20) for t in (system.tree, None)]
    assert losses[0] < losses[1] / 2


def test_a_rough_pass_holds_each_score_for_the_next_frame():
    system = System.random(3, 1, 71)
    lm, scores = NgramModel.uniform(WORDS), system.scores
    graph = system.compiler(lm.words).grammar(lm.acceptor)
    model = AcousticModel(system.tree, system.transitions, Mock(costly=False, score=np.asarray))
    rough = Decoder().recognize(graph, model, scores, UNPRUNED, step=2)
    held = Decoder().recognize(graph, model, scores[np.arange(71) // 2 * 2], UNPRUNED)
    assert rough.times[-1] == 71 and np.array_equal(rough.acoustic_costs, held.acoustic_costs)


def test_selecting_states_keeps_the_best_path_and_its_exact_cost():
    system, random, dim = System.random(3, 1, 70), np.random.default_rng(0), 12
    size, lm = len(system.tree), NgramModel.uniform(WORDS)
    roots = np.eye(dim) + 0.1 * random.normal(size=(size, dim, dim))
    gaussians = FullGaussians.from_moments(3 * random.normal(size=(size, dim)), roots @ roots.mT)
    mixtures = Mixtures(Layout.of([1] * size), np.zeros(size), gaussians)
    _, spoken, arcs = best(system, UNPRUNED, None)
    features = gaussians.means[spoken.alignment(arcs).states]
    features = (features + random.normal(size=features.shape)).astype("f4")
    exact, selected = mixtures.score(features), mixtures.score_selected(features, 14.0)
    assert mixtures.costly and 0 < np.mean(selected == exact) < 0.5
    np.testing.assert_array_equal(selected.max(axis=1), exact.max(axis=1))

    graph, search = system.compiler(lm.words).grammar(lm.acceptor), Search()
    model = AcousticModel(system.tree, system.transitions, mixtures)
    found = Decoder().recognize(graph, model, features, search)
    plain = Decoder().decode(graph, system.transitions, mixtures.score, features, search)
    costs = [x.costs(Weights(15))[x.best_path(Weights(15))].sum() for x in (found, plain)]
    assert costs[0] == pytest.approx(costs[1], abs=1e-3)
