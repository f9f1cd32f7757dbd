"""Context trees, and the contexts that alignments give them."""

import itertools

import numpy as np
import pytest

from asrcov.hmm import (
    ENDS_PHONE,
    ENDS_WORD,
    Alignment,
    ContextStats,
    ContextTree,
    Topology,
    Transitions,
    grow_tree,
)
from asrcov.hmm.model import UNALIGNED
from tests.search.systems import System, random_tree

TOPOLOGY = Topology.of("abcdef", length=1)
ARCS = len(TOPOLOGY.arc_phones)
VOWELS = [TOPOLOGY.index[phone] for phone in "ade"]
ARC = TOPOLOGY.chains[TOPOLOGY.index["b"], 0]


def planted(width, slot):
    """Return frames in which one arc depends on a vowel in one slot, and on ending its word."""
    random = np.random.default_rng(0)
    arcs = random.integers(ARCS, size=9000)
    contexts = random.choice([0, *range(2, 8)], size=(len(arcs), 1 + 2 * width))
    contexts[:, 0] = random.integers(4, size=len(arcs))
    classes = (np.isin(contexts[:, slot], VOWELS) + 2 * (contexts[:, 0] >= 2)) * (arcs == ARC)
    features = random.normal(size=(len(arcs), 3))
    features[:, 0] += 6 * np.isin(TOPOLOGY.arc_phones[arcs], VOWELS)
    features[:, 1:] += 2 * np.column_stack(np.divmod(classes, 2))
    return arcs, contexts, features, classes


@pytest.mark.parametrize(("width", "slot"), [(1, 1), (1, 2), (2, 1), (2, 4)])
def test_a_tree_recovers_planted_context_classes(width, slot):
    arcs, contexts, features, classes = planted(width, slot)
    tree = grow_tree(TOPOLOGY, ContextStats.of(arcs, contexts, features), ARCS + 3)
    states = tree.states(arcs[:, None], contexts)[:, 0]
    assert len(tree) == len(set(states)) == len(set(zip(states, classes, strict=True))) == ARCS + 3
    assert np.array_equal(tree.arcs[states], arcs)


def test_no_leaf_has_fewer_frames_than_the_least_allowed():
    arcs, contexts, features, _ = planted(1, 1)
    tree = grow_tree(TOPOLOGY, ContextStats.of(arcs, contexts, features), 10**4, min_count=120.0)
    assert len(tree) > 3 * ARCS
    assert np.bincount(tree.states(arcs[:, None], contexts)[:, 0]).min() >= 120


def test_a_phone_that_was_never_seen_keeps_a_state():
    arcs, contexts, features, _ = planted(1, 1)
    seen = arcs != ARCS - 1
    tree = grow_tree(TOPOLOGY, ContextStats.of(arcs[seen], contexts[seen], features[seen]), 30)
    assert np.array_equal(tree.arcs[tree.states(arcs[:, None], contexts)[:, 0]], arcs)


def test_statistics_add():
    frames = planted(2, 1)[:3]
    first, second = (ContextStats.of(*(array[half::2] for array in frames)) for half in (0, 1))
    assert np.array_equal((first + second).keys, ContextStats.of(*frames).keys)
    assert np.allclose((first + second).moments, ContextStats.of(*frames).moments)


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("short_pause", [False, True])
def test_an_alignments_contexts_are_those_of_the_graph(width, short_pause):
    system = System.random(0, width, 40, short_pause=short_pause)
    transcripts = itertools.permutations(["a", "ab", "ba", "cab"], 3)
    parts = [Alignment(system.align(words).labels) for words in transcripts]
    parts.insert(3, Alignment.missing(40))
    alignment, offsets = Alignment.join(parts), 40 * np.arange(len(parts) + 1)
    # The graph chose the states, so the tree returns them only if it is asked the same contexts.
    plain = ContextTree.context_free(system.tree.topology)
    other = random_tree(plain.topology, 3 - width, np.random.default_rng(1))
    for between in (plain, other):
        there = alignment.retied(system.tree, between, offsets)
        assert not np.array_equal(there.labels, alignment.labels)
        assert np.array_equal(there.retied(between, system.tree, offsets).labels, alignment.labels)


def test_a_flat_start_says_the_words_on_the_loud_frames():
    tree, loud = ContextTree.context_free(Topology.of("ab")), np.zeros(50, bool)
    loud[10:20] = loud[23:40] = True
    alignment = Alignment.even(tree, [[2, 3], [2]], loud)
    assert tree.phones[alignment.states[loud]].tolist() == [2] * 9 + [3] * 9 + [2] * 9
    assert np.all(alignment.labels[20:23] == UNALIGNED)
    kept = Alignment(alignment.labels[alignment.labels != UNALIGNED])
    assert kept.spans(ENDS_PHONE).tolist() == [0, 10, 19, 28, 37, 47]
    assert kept.spans(ENDS_WORD).tolist() == [0, 10, 28, 37, 47]


def test_transitions_are_relative_frequencies_that_forbid_nothing():
    transitions = Transitions.estimate(np.array([10.0, 4, 0, 1e6]), np.array([2.0, 4, 0, 1]))
    assert transitions.stay[0] == pytest.approx(0.8)
    assert np.isfinite(transitions.costs).all()
    assert np.exp(-transitions.costs).sum(axis=1) == pytest.approx(np.ones(4))


@pytest.mark.parametrize("leaves", [ARCS + 1, ARCS + 8, 100])
def test_rounding_decides_no_tie(leaves):
    # All phones have the same frames, in so few contexts that many questions divide them alike.
    random = np.random.default_rng(0)
    contexts = np.tile(random.choice([2, 3], size=(800, 3)), (ARCS, 1))
    features = np.tile(random.normal(size=(800, 3)), (ARCS, 1)) + contexts
    stats = ContextStats.of(np.repeat(np.arange(ARCS), 800), contexts, features)
    tree = grow_tree(TOPOLOGY, stats, leaves)
    assert len(tree) > ARCS
    for _ in range(5):
        moments = stats.moments.copy()
        moments[:, 1:] *= 1 + 1e-14 * random.normal(size=moments[:, 1:].shape)
        other = grow_tree(TOPOLOGY, ContextStats(stats.keys, moments), leaves)
        for name in ("slots", "questions", "children", "arcs"):
            assert np.array_equal(getattr(other, name), getattr(tree, name))
