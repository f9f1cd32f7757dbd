"""Search against a sum and a maximum over every path."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from asrcov.language import NgramModel
from asrcov.search import Search, Weights, forward_backward
from asrcov.search.decoder import decoder as decoder_module
from tests.search.systems import WORDS, System

SHAPES = [
    (0, {}),
    (1, {}),
    (2, {}),
    (0, {"length": 4, "skip": 0.2, "short_pause": True}),
    (1, {"length": 3, "skip": 0.1}),
]
TRANSCRIPTS = [("a", "ab"), ("ab", "a", "a"), ("cab",), ()]


@pytest.mark.parametrize(("width", "topology"), SHAPES)
@pytest.mark.parametrize("words", TRANSCRIPTS)
def test_alignment_and_occupancies_match_enumeration(width, topology, words):
    system = System.random(len(words), width, 12, **topology)
    graph = system.compiler().transcript([WORDS.index(word) for word in words])
    paths, chains, scores = zip(*system.paths(words), strict=True)

    for lattice in (system.decode(graph), system.align(words)):
        arcs = lattice.best_path(Weights())
        assert -lattice.costs(Weights())[arcs].sum() == pytest.approx(max(scores), abs=1e-3)
        assert np.array_equal(lattice.alignment(arcs).states, paths[np.argmax(scores)])
        assert tuple(WORDS[word] for word in lattice.words[arcs] if word >= 0) == words

    expected, visits = np.zeros(system.scores.shape), np.zeros(len(system.tree))
    for path, chain, share in zip(paths, chains, np.exp(scores - logsumexp(scores)), strict=True):
        expected[range(len(path)), path] += share
        np.add.at(visits, chain, share)
    twice = np.ascontiguousarray(np.vstack([system.scores] * 2)[:, graph.states])
    found = forward_backward(graph, system.transitions, twice, np.array([0, 12, 24]))
    assert found.log_likelihoods == pytest.approx([logsumexp(scores)] * 2, abs=1e-4)
    assert np.allclose(found.occupancies, np.vstack([expected] * 2)[:, graph.states], atol=1e-4)
    assert np.allclose(found.visits, 2 * visits[graph.states], atol=1e-4)


@pytest.mark.parametrize("width", [0, 1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_an_infinite_beam_finds_the_best_of_all_sentences(width, seed):
    system, lm = System.random(seed, width, 8), NgramModel.uniform(WORDS)
    best = max(
        score + lm.log_probability(words)
        for length in range(5)
        for words in itertools.product(WORDS, repeat=length)
        if sum(min(len(word), 2) for word in words) <= 4
        for _, _, score in system.paths(words)
    )
    lattice = system.decode(system.compiler(lm.words).grammar(lm.acceptor))
    cost = lattice.costs(Weights())[lattice.best_path(Weights())].sum()
    assert -cost == pytest.approx(best, abs=1e-3)


def test_too_few_frames_give_no_complete_path():
    system = System.random(0, 1, 5)
    graph = system.compiler().transcript([WORDS.index("cab")])
    assert not system.decode(graph).complete
    assert system.align(["cab"]) is None
    scores = np.ascontiguousarray(system.scores[:, graph.states])
    found = forward_backward(graph, system.transitions, scores, np.array([0, 5]))
    assert found.log_likelihoods[0] == -np.inf
    assert not found.occupancies.any()


def test_running_out_of_tokens_changes_nothing(monkeypatch):
    system, lm = System.random(1, 1, 700), NgramModel.uniform(WORDS)
    graph, beams = (
        system.compiler(lm.words).grammar(lm.acceptor),
        Search(beam=12, max_active=40, lattice_beam=4, lm_weight=1),
    )
    roomy = system.decode(graph, beams)
    monkeypatch.setattr(decoder_module, "_TOKENS", 8)
    cramped = system.decode(graph, beams)
    assert np.array_equal(cramped.labels, roomy.labels)
    assert np.allclose(cramped.costs(Weights()), roomy.costs(Weights()))


def test_a_long_transcript_aligns_as_exact_search_does():
    system = System.random(2, 1, 400)
    exact = system.decode(system.compiler().transcript([0, 1, 4, 2] * 10))
    assert exact.complete
    assert np.array_equal(system.align(["a", "ab", "cab", "ba"] * 10).labels, exact.labels)


def test_the_narrowest_beam_still_gives_a_path_through_every_frame():
    system, lm = System.random(3, 1, 30), NgramModel.uniform(WORDS)
    lattice = system.decode(
        system.compiler(lm.words).grammar(lm.acceptor),
        Search(beam=1e-6, max_active=1, lattice_beam=1e-6, lm_weight=1),
    )
    assert len(lattice.alignment(lattice.best_path(Weights())).labels) == 30
