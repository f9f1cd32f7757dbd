"""Graph building keeps every path and its cost."""

import itertools
from functools import cache

import numpy as np
import pytest

from asrcov.base import InputError
from asrcov.language import Lexicon
from asrcov.search import GraphCompiler
from asrcov.search.graph import compiler as compiler_module
from asrcov.search.graph.transducer import (
    FINAL,
    NONE,
    START,
    Expansions,
    Transducer,
    expand_labels,
    minimise,
)
from tests.search.systems import WORDS, System, language_model


def graph_costs(graph, words):
    """Return the distinct costs of a graph's paths that put out these words."""

    @cache
    def onward(node, said):
        _, word, first, _, last = graph.nodes[node]
        if word != NONE and words[said : said + 1] != (word,):
            return set()
        said += word != NONE
        if node == FINAL:
            return {0.0} if said == len(words) else set()
        arcs = zip(
            graph.targets[first:last].tolist(), graph.costs[first:last].tolist(), strict=True
        )
        return {round(cost + rest, 6) for target, cost in arcs for rest in onward(target, said)}

    return np.array(sorted(onward(START, 0)))


def acceptor_paths(acceptor, state, words):
    """Yield each path's cost, and whether it backs off from a state that has the word it needs."""
    arcs = range(*acceptor.offsets[state : state + 2])
    arcs = [arc for arc in arcs if (acceptor.words[arc],) == words[:1]]
    ends = not words and np.isfinite(acceptor.final_costs[state])
    if ends:
        yield acceptor.final_costs[state], False
    for arc in arcs:
        for cost, needless in acceptor_paths(acceptor, acceptor.targets[arc], words[1:]):
            yield acceptor.costs[arc] + cost, needless
    if acceptor.backoff_targets[state] >= 0:
        for cost, needless in acceptor_paths(acceptor, acceptor.backoff_targets[state], words):
            yield acceptor.backoff_costs[state] + cost, needless or ends or bool(arcs)


@pytest.mark.parametrize("width", [0, 1, 2])
def test_a_sentence_has_its_own_probability_and_only_backing_off_beats_it(width):
    lm, tree = language_model(3), System.random(0, width, 0).tree
    lexicon = Lexicon.from_entries((word, word.rstrip("h"), 1.0) for word in WORDS)
    graph = GraphCompiler(tree, lexicon, lm.words, {}).grammar(lm.acceptor)
    sentences = [words for n in range(4) for words in itertools.product(WORDS, repeat=n)]
    beaten = 0
    for sentence in sentences[:: 1 + 2 * width]:
        words, own = tuple(map(lm.words.index, sentence)), -lm.log_probability(sentence)
        found = graph_costs(graph, words) - (len(words) + 1) * np.log(2)  # Pause or none.
        paths = list(acceptor_paths(lm.acceptor, lm.acceptor.start, words))
        assert [cost for cost, needless in paths if not needless] == pytest.approx([own], abs=1e-4)
        gaps = np.abs(found[:, None] - [cost for cost, _ in paths])
        assert gaps.min(axis=0).max() < 1e-4, "A path of the model is lost."
        assert gaps.min(axis=1).max() < 1e-4, "The graph has a path that the model has not."
        beaten += found[0] < own - 1e-3
    assert beaten or width


def test_a_word_with_no_pronunciation_has_no_path():
    lm, tree = language_model(2), System.random(0, 1, 0).tree
    lexicon = Lexicon.from_entries([("a", "a", 1.0), ("ba", "ba", 1.0)])
    graph = GraphCompiler(tree, lexicon, lm.words, {}).grammar(lm.acceptor)
    assert {lm.words[word] for word in graph.nodes[:, 1] if word != NONE} == {"a", "ba"}


def test_a_graph_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(compiler_module, "MAX_CONTEXT_ARCS", 50)
    lm = language_model(2)
    with pytest.raises(InputError, match="smaller language model"):
        System.random(0, 2, 0).compiler(lm.words).grammar(lm.acceptor)


def transducer_paths(transducer, state=START):
    """Return the labels, words and cost of every path, in order."""
    if state == FINAL:
        return [((), (), 0.0)]
    span = slice(*transducer.offsets[state : state + 2])
    arcs = zip(transducer.arcs[span].tolist(), transducer.costs[span].tolist(), strict=True)
    return sorted(
        ((label,) * (label != NONE) + labels, (word,) * (word != NONE) + words, cost + rest)
        for (label, word, target), cost in arcs
        for labels, words, rest in transducer_paths(transducer, target)
    )


def random_transducer(random, layers=5, breadth=12):
    """Return layers of shuffled states with so few kinds of arc that many are equal."""
    inner = 2 + random.permutation(layers * breadth).reshape(layers, breadth)
    rows = [(START, random.integers(2), NONE, state) for state in inner[0]]
    for layer, following in zip(inner, [*inner[1:], [FINAL]], strict=True):
        for state, _ in itertools.product(layer, range(2)):
            label, word = (0, NONE) if random.random() < 0.8 else random.integers(-1, 2, size=2)
            rows.append((state, label, word, random.choice(following)))
    table, costs = np.array(rows), 0.5 + (random.random(len(rows)) < 0.1)
    return Transducer.of(inner.size + 2, table[:, 0], table[:, 1:], costs)


@pytest.mark.parametrize("seed", range(5))
def test_minimisation_keeps_paths_and_leaves_no_two_equal_states(seed):
    transducer = random_transducer(np.random.default_rng(seed))
    before, size = transducer_paths(transducer), len(transducer.offsets)
    offsets, arcs, costs = smaller = minimise(transducer)
    assert transducer_paths(smaller) == before
    states = [(arcs[a:b].tobytes(), costs[a:b].tobytes()) for a, b in itertools.pairwise(offsets)]
    assert len(set(states)) == len(states) < size - 1


@pytest.mark.parametrize("seed", range(3))
def test_spelling_keeps_costs_and_shares_prefixes(seed):
    random = np.random.default_rng(seed)
    labels, ways = 150, 2
    symbols = random.integers(6, size=(labels, ways, 3))
    extra, costs = random.random((labels, ways)), random.random(labels)
    arcs = np.column_stack([range(labels), range(labels), [FINAL] * labels])
    choices, offsets = np.arange(labels + 1) * ways, np.arange(labels * ways + 1) * 3
    expanded = expand_labels(
        Transducer.of(2, np.zeros(labels, int), arcs, costs),
        Expansions(choices, offsets, symbols.ravel(), extra.ravel()),
    )
    expected = sorted(
        (tuple(symbols[label, way].tolist()), (label,), costs[label] + extra[label, way])
        for label, way in np.ndindex(labels, ways)
    )
    found = transducer_paths(expanded)
    assert [path[:2] for path in found] == [path[:2] for path in expected]
    assert [path[2] for path in found] == pytest.approx([path[2] for path in expected], abs=1e-5)
    for first, last in itertools.pairwise(expanded.offsets):
        leaving = [label for label in expanded.arcs[first:last, 0] if label != NONE]
        assert len(set(leaving)) == len(leaving)
