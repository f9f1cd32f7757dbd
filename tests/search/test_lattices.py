"""Lattices against the enumeration of their paths."""

import itertools
from functools import cache, partial, reduce

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from asrcov.hmm import Transitions
from asrcov.hmm.model import STAYS
from asrcov.scoring import count_errors
from asrcov.search import Lattice, LmRescoring, Search, Weights, forward_backward, hypothesis
from asrcov.search.lattice.operations import determinize, intersect, union
from tests.search.systems import WORDS, System, language_model, lattice_paths, spoken

WEIGHTS = Weights(lm_weight=2.0)
BEAMS = Search(beam=np.inf, max_active=10**6, lattice_beam=4.0, lm_weight=WEIGHTS.lm_weight)
UNIGRAM = language_model(1)

each_width = pytest.mark.parametrize("width", [0, 1, 2])


@cache
def decoded(width, seed=0, frames=11):
    system = System.random(seed, width, frames)
    graph = system.compiler(UNIGRAM.words).grammar(UNIGRAM.acceptor)
    return system, graph, system.decode(graph, BEAMS)


def described(lattice):
    """Return the words, labels, graph cost and acoustic cost of every path, in order."""
    return sorted(
        (
            spoken(lattice, arcs, UNIGRAM.words),
            lattice.alignment(arcs).labels.tolist(),
            lattice.graph_costs[arcs].sum(),
            lattice.acoustic_costs[arcs].sum(),
        )
        for arcs in lattice_paths(lattice)
    )


def sentences(lattice, weights):
    """Return the least cost of each word sequence."""
    costs = lattice.costs(weights)
    paths = sorted(lattice_paths(lattice), key=lambda arcs: -costs[arcs].sum())
    return {spoken(lattice, arcs, UNIGRAM.words): costs[arcs].sum() for arcs in paths}


@each_width
@pytest.mark.parametrize("beam", [5.0, np.inf])
def test_the_best_path_is_the_decoders(width, beam):
    system, graph, _ = decoded(width, frames=300)
    lattice, alone = (
        system.decode(graph, Search(beam=beam, max_active=10**6, lattice_beam=kept, lm_weight=2.0))
        for kept in (4.0, 0.0)
    )
    (only,), best = lattice_paths(alone), lattice.best_path(WEIGHTS)
    assert len(lattice.words) > 2 * len(only)
    assert np.array_equal(lattice.alignment(best).labels, alone.alignment(only).labels)
    assert np.array_equal(lattice.words[best], alone.words[only])
    assert lattice.costs(WEIGHTS)[best].sum() == pytest.approx(alone.costs(WEIGHTS).sum(), abs=1e-2)


@each_width
def test_every_path_has_its_true_costs(width):
    system, _, lattice = decoded(width)
    stay, paths = system.transitions.stay, lattice_paths(lattice)
    assert len({spoken(lattice, arcs, UNIGRAM.words) for arcs in paths}) > 5
    chains = cache(lambda words: list(system.chains(words)))
    for arcs in paths:
        words, alignment = spoken(lattice, arcs, UNIGRAM.words), lattice.alignment(arcs)
        states, leaves = alignment.states, alignment.marks != STAYS
        moves = np.log(np.where(leaves, 1 - stay[states], stay[states]))
        score = (moves + system.scores[range(len(system.scores)), states]).sum()
        assert lattice.acoustic_costs[arcs].sum() == pytest.approx(-score, abs=1e-3)
        prior = -lattice.graph_costs[arcs].sum() - UNIGRAM.log_probability(words)
        priors = [p for chain, p in chains(words) if chain == states[leaves].tolist()]
        assert pytest.approx(prior, abs=1e-3) in priors


def test_most_sentences_within_the_lattice_beam_are_kept_at_their_best():
    kept = []
    for width, seed in itertools.product(range(3), range(3)):
        system, graph, _ = decoded(width, seed, 8)
        found, exact = (
            sentences(
                system.decode(
                    graph, Search(beam=np.inf, max_active=10**6, lattice_beam=6, lm_weight=1)
                ),
                Weights(),
            ),
            {},
        )
        for words in (words for n in range(5) for words in itertools.product(WORDS, repeat=n)):
            if sum(min(len(word), 2) for word in words) <= 4:
                score = max((score for *_, score in system.paths(words)), default=-np.inf)
                exact[words] = -score - UNIGRAM.log_probability(words)
        assert all(cost > exact[words] - 1e-3 for words, cost in found.items())
        near = [words for words in exact if exact[words] < min(exact.values()) + 6]
        kept += [found.get(words, np.inf) < exact[words] + 1e-3 for words in near]
    assert len(kept) > 40
    assert np.mean(kept) > 0.75  # Not all: search keeps no links of a path that it drops.


@each_width
def test_rescoring_changes_nothing_with_the_same_model_and_follows_another(width):
    system, _, lattice = decoded(width, frames=300)
    same = lattice.rescored(system.transitions, lambda t, s: system.scores[t, s])
    assert np.allclose(same.acoustic_costs, lattice.acoustic_costs, atol=2e-3)
    even = Transitions(np.full(len(system.tree), 0.5))
    other = lattice.rescored(even, lambda frames, states: -1.0 * frames)
    starts, ends = lattice.times[lattice.sources], lattice.times[lattice.targets]
    assert np.allclose(
        other.acoustic_costs, (ends - starts) * (np.log(2) + (starts + ends - 1) / 2)
    )


@each_width
def test_posteriors_sum_to_one_at_every_frame(width):
    lattice = decoded(width, frames=300)[2]
    posteriors = lattice.sums(lattice.costs(WEIGHTS)).posteriors
    frames, _, indices = lattice.pairs()
    by_pair = lattice.sum_by_pair(posteriors, indices, len(frames))
    assert np.bincount(frames, by_pair) == pytest.approx(np.ones(300))


@each_width
def test_sums_match_enumeration(width):
    lattice = decoded(width)[2]
    costs = lattice.costs(Weights(3.0, 0.7))
    values = np.random.default_rng(0).normal(size=len(costs))
    uses = np.array([np.bincount(arcs, minlength=len(costs)) for arcs in lattice_paths(lattice)])
    shares, sums = softmax(-uses @ costs), lattice.sums(costs, values)
    gains = uses @ values - shares @ uses @ values
    assert sums.forward[-1] == pytest.approx(logsumexp(-uses @ costs))
    assert sums.expected[-1] == pytest.approx(shares @ uses @ values)
    assert np.allclose(sums.posteriors, shares @ uses)
    assert np.allclose(sums.posteriors * sums.advantages, (shares * gains) @ uses)
    assert costs[lattice.best_path(Weights(3.0, 0.7))].sum() == pytest.approx(min(uses @ costs))


@pytest.mark.parametrize("order", [1, 2, 4])
def test_lm_rescoring_gives_each_path_the_new_models_cost(order):
    lattice, new = decoded(1)[2], language_model(order, seed=1)
    before, after = described(lattice), described(LmRescoring(UNIGRAM, new)(lattice))
    assert [path[:2] for path in after] == [path[:2] for path in before]
    for (words, _, old_cost, acoustic), path in zip(before, after, strict=True):
        cost = old_cost + UNIGRAM.log_probability(words) - new.log_probability(words)
        assert path[2:] == pytest.approx((cost, acoustic), abs=1e-4)


def test_lm_rescoring_there_and_back_changes_nothing():
    lattice, trigram = decoded(1)[2], language_model(3, seed=1)
    back = LmRescoring(trigram, UNIGRAM)(LmRescoring(UNIGRAM, trigram)(lattice))
    costs = [[path[2] for path in described(each)] for each in (back, lattice)]
    assert np.allclose(*costs, atol=1e-4)


@each_width
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("beam", [2.0, 50.0])
def test_disambiguation_leaves_each_sentence_its_best_path_alone(width, seed, beam):
    lattice = decoded(width, seed)[2]
    single = determinize(lattice, WEIGHTS, beam)
    before, after = sentences(lattice, WEIGHTS), sentences(single, WEIGHTS)
    assert len(lattice_paths(single)) == len(after)
    assert all(path in described(lattice) for path in described(single)[::5])
    near = {words: cost for words, cost in before.items() if cost < min(before.values()) + beam}
    assert {words: after[words] for words in near} == pytest.approx(near, abs=0.05)


def sausage(slots):
    """Return a lattice of independent choices, each {word: probability} and two frames long."""
    rows = [(n, word, p) for n, slot in enumerate(slots) for word, p in slot.items()]
    sources, words, chances = np.array(rows).T
    sources, words, times = sources.astype("i4"), words.astype("i4"), 2 * np.arange(len(slots) + 1)
    labels = np.zeros(2 * len(rows), "i4")
    return Lattice(times, sources, sources + 1, words, -np.log(chances), 0 * chances, labels)


def test_confidences_are_posteriors_and_the_consensus_need_not_be_a_path():
    choices = (0, 3, 0.4), (1, 4, 0.3), (2, 4, 0.3)
    first, second, third = (sausage([{a: p}, {b: 1}]) for a, b, p in choices)
    lattice = union(union(first, second), third)
    best = hypothesis(lattice, Weights(), minimum_risk=False)
    safest = hypothesis(lattice, Weights(), minimum_risk=True)
    assert (best.words.tolist(), safest.words.tolist()) == ([0, 3], [0, 4])
    assert [*best.confidences, *safest.confidences] == pytest.approx([0.4, 0.4, 0.4, 0.6])
    assert (safest.starts.tolist(), safest.ends.tolist()) == ([0, 2], [2, 4])


def test_the_consensus_drops_a_word_that_most_paths_lack():
    long = sausage([{0: 0.4}, {1: 1}, {2: 1}])
    lattice = union(long, union(*(sausage([{0: 0.3}, {-1: 1}, {word: 1}]) for word in (3, 4))))
    assert hypothesis(lattice, Weights(), minimum_risk=False).words.tolist() == [0, 1, 2]
    assert 1 not in hypothesis(lattice, Weights(), minimum_risk=True).words


def expected_errors(chances, guess):
    return sum(p * count_errors(list(truth), list(guess)).errors for truth, p in chances.items())


@pytest.mark.parametrize("seed", range(5))
def test_minimum_risk_has_the_fewest_expected_errors_when_words_keep_their_places(seed):
    random, every = np.random.default_rng(seed), list(itertools.product("012", "345", "678"))
    chances = dict(zip(random.permutation(27)[:12], random.dirichlet([5] * 12), strict=True))
    chances = {every[index]: share for index, share in chances.items()}
    paths = (sausage([{int(word): p ** (1 / 3)} for word in words]) for words, p in chances.items())
    found = hypothesis(reduce(union, paths), Weights(), minimum_risk=True)
    assert tuple(map(str, found.words)) == min(every, key=partial(expected_errors, chances))


def test_minimum_risk_never_has_more_expected_errors_than_the_best_path():
    gains, weights = [], Weights(20.0, -2.0)  # Flat, so that the best path is a poor guess.
    for seed in range(20):
        lattice = decoded(0, seed, 9)[2]
        costs = sentences(lattice, weights)
        chances = dict(zip(costs, softmax([-cost for cost in costs.values()]), strict=True))
        found = [hypothesis(lattice, weights, minimum_risk=flag) for flag in (False, True)]
        best, safest = (tuple(UNIGRAM.words[word] for word in each.words) for each in found)
        assert best == min(costs, key=costs.get)
        gains.append(expected_errors(chances, best) - expected_errors(chances, safest))
    assert min(gains) >= 0
    assert max(gains) > 0.1


@each_width
def test_saying_keeps_just_the_paths_with_those_words(width):
    lattice = decoded(width)[2]
    paths = lattice_paths(lattice)
    for words in {spoken(lattice, arcs, UNIGRAM.words) for arcs in paths}:
        part = intersect(lattice, np.array([UNIGRAM.words.index(word) for word in words], int))
        expected = [
            arcs.tolist() for arcs in paths if spoken(lattice, arcs, UNIGRAM.words) == words
        ]
        assert sorted(part.words[arcs].tolist() for arcs in lattice_paths(part)) == sorted(expected)
    assert not len(intersect(lattice, np.zeros(2, int)).words)


def test_a_union_has_the_paths_of_both():
    first, second = decoded(0, 1)[2], decoded(0, 2)[2]
    assert described(union(first, second)) == sorted(described(first) + described(second))


@each_width
@pytest.mark.parametrize("frames", [0, 1])
def test_an_utterance_too_short_for_any_word_has_none(width, frames):
    system, _, lattice = decoded(width, frames=frames)
    assert lattice.complete == (frames == 0)
    assert lattice.times[-1] == frames
    lattice = lattice.rescored(system.transitions, lambda t, s: system.scores[t, s])
    lattice = LmRescoring(UNIGRAM, language_model(3))(lattice)
    for minimum_risk in (False, True):
        found = hypothesis(lattice, WEIGHTS, minimum_risk=minimum_risk)
        assert [len(field) for field in found] == [0] * 4 or not lattice.complete
        assert np.all(found.ends <= frames)
    assert system.align(["a"]) is None
    graph = system.compiler().transcript([0])
    scores = np.ascontiguousarray(system.scores[:, graph.states])
    sums = forward_backward(graph, system.transitions, scores, np.array([0, frames]))
    assert sums.log_likelihoods[0] == -np.inf
