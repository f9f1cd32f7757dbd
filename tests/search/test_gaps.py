from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from asrcov.hmm import MARKS
from asrcov.hmm.model import UNALIGNED
from asrcov.search.gaps import aligner, phone_loop
from asrcov.search.graph.transducer import LABEL
from tests.search.systems import System


def search(system, words, filler, opening, jumping, longest=np.inf, stretching=0.0):
    compiler, silent = system.compiler(), system.tree.silent
    graph = compiler.transcript(compiler.numbers(words))
    nulls = np.argsort(graph.nodes[:, LABEL])[: (graph.nodes[:, LABEL] < 0).sum()]
    return aligner.best_path(
        (graph.nodes, graph.targets, graph.costs, nulls),
        (system.transitions.costs, silent, np.where(silent, np.inf, longest)),
        (system.scores, np.asarray(filler, "f4")),
        (opening, opening, jumping, stretching, np.inf),
        True,
    )


@pytest.mark.parametrize(
    ("width", "topology"), [(0, {}), (1, {"short_pause": True}), (2, {"length": 3, "skip": 0.2})]
)
def test_without_gaps_the_path_is_the_best_of_all(width, topology):
    system, words = System.random(1, width, 10, **topology), ["ab", "a"]
    states, _, score = max(system.paths(words), key=lambda path: path[2])
    labels, _, cost = search(system, words, np.zeros(10), np.inf, np.inf)
    assert cost == pytest.approx(-score, abs=1e-3)
    assert (labels // MARKS).tolist() == states.tolist()


def planted(*parts):
    """Return a system whose frames each fit one state: those of some phones, or none for a "?"."""
    system = System.random(0, 0, 1)
    topology, states = system.tree.topology, []
    for part in parts:
        chain = [-1] * 6 if part == "?" else topology.chains[topology.index[part]]
        states += [state for state in chain if state >= 0 or part == "?"]
    states = np.repeat(states, 2)
    system.scores = np.where(states[:, None] == np.arange(len(system.tree)), 0, -20).astype("f4")
    return system, states


@pytest.mark.parametrize(
    ("middle", "unsaid"), [(["?", "<sil>"], []), ([], ["cab", "cab"]), (["?", "<sil>"], ["cab"])]
)
def test_a_gap_takes_just_the_frames_and_the_words_that_have_no_partner(middle, unsaid):
    system, states = planted("a", "b", "<sil>", *middle, "b", "a")
    words = ["ab", *unsaid, "ba"]
    labels, before, _ = search(system, words, np.full(len(states), -5), 10.0, 5.0)
    spoken = states > system.tree.silent.sum() - 1
    assert (labels[spoken] // MARKS).tolist() == states[spoken].tolist()
    assert before[spoken].tolist() == [0] * 8 + [len(words) - 1] * 8
    assert (labels[states < 0] == UNALIGNED).all()


def test_a_state_is_not_stretched_over_a_noise_that_it_fits():
    system, states = planted("a", "?", "?", "?", "<sil>")
    system.scores[states < 0, states[3]] = -1
    lengths = [
        (search(system, ["a"], np.full(len(states), -5), 10.0, 5.0, 3, cost)[0] // MARKS)
        .tolist()
        .count(states[3])
        for cost in (0.0, 20.0)
    ]
    assert lengths[0] == 38 and lengths[1] <= 3


def test_chain_scores_agree_with_trying_every_chain():
    heard, written = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8], [8, 0, 1, 2, 3, 4, 5, 6, 7, 8]

    @cache
    def match(a, b, c, d):
        """The best global alignment of heard[a:b] with written[c:d]."""
        if a == b or c == d:
            return phone_loop._INDEL * (b - a + d - c)
        pair = phone_loop._MATCH if heard[a] == written[c] else phone_loop._MISMATCH
        skipped = max(match(a + 1, b, c, d), match(a, b, c + 1, d))
        return max(pair + match(a + 1, b, c + 1, d), phone_loop._INDEL + skipped)

    @cache
    def chain(b, d):
        ends = product(range(b), range(d))
        options = [
            match(a, b, c, d) + (chain(a, c) + phone_loop._OPENING if a or c else 0)
            for a, c in ends
        ]
        return max([0, *options, *([chain(b - 1, d), chain(b, d - 1)] if b and d else [])])

    found = phone_loop.chain_scores(np.array(heard, "i4"), np.array(written, "i4"))[0]
    assert found.tolist() == [chain(len(heard), d) for d in range(len(written) + 1)]
    assert found[-1] > 0


def test_anchors_follow_a_noisy_reading_past_long_insertions_and_a_refrain():
    random = np.random.default_rng(0)
    first, refrain, unsaid, unwritten, last = (
        random.integers(40, size=size) for size in (600, 200, 3000, 500, 600)
    )
    written = np.concatenate([first, refrain, unsaid, last, refrain])
    said = np.concatenate([first, refrain, last[:300], unwritten, last[300:], refrain])
    heard = np.where(random.random(len(said)) < 0.4, random.integers(40, size=len(said)), said)
    truth = {100: 100, 700: 700, 900: 3900, 1300: 4100, 1700: 4200, 2000: 4500}
    bounds = phone_loop.text_positions(heard, written, np.array(list(truth)))
    for (low, high), place in zip(bounds, truth.values(), strict=True):
        assert low - 3 <= place <= high + 3 and high - low < 30
    assert all(a[0] <= b[0] for a, b in pairwise(bounds))
