"""Full statistics by blocks of states, and an M-step on lent threads, against the plain ways."""

import threading
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import pytest

from asrcov.base import archive
from asrcov.gaussians import Diagonal, Full, Occupancies, Spam, symmetric
from asrcov.hmm import Alignment
from asrcov.parallel import Threads
from asrcov.parallel.lending import lending, spread
from asrcov.training.passes import refit, viterbi_expectations
from tests.training.synthetic import corpus, grown


@pytest.mark.parametrize("copies", [1, 19])  # The second has three groups, and empty blocks.
def test_blocks_of_states_give_the_sum_over_shards(work, copies):
    trained = grown(corpus(work), 2, Diagonal(), work)
    first, second = trained.shards
    labels = np.where(first.alignment().states == 4, -1, first.alignment().labels)
    shards = [first.with_alignment(Alignment(labels), work.folder), second]
    trained = replace(trained, shards=sorted(shards * copies, key=lambda shard: shard.number))
    aligned = [(s.features(), Occupancies.of_alignment(s.alignment().states)) for s in shards]
    plain = reduce(add, [trained.mixtures.accumulate(*pair, True) for pair in aligned * copies])
    full, diagonal = (viterbi_expectations(trained, work, full) for full in (True, False))
    for name in ("counts", "sums", "squares"):
        np.testing.assert_allclose(getattr(full.stats, name), getattr(plain, name), atol=1e-3)
    assert full.stats.log_likelihood == pytest.approx(diagonal.stats.log_likelihood, rel=1e-6)
    assert full.visits.tolist() == diagonal.visits.tolist()


@pytest.mark.parametrize("backend", [Full(target="state"), Spam(basis_size=4)])
def test_a_step_of_em_is_the_same_on_any_number_of_threads(work, backend, monkeypatch):
    monkeypatch.setattr(symmetric, "_CHUNK", 4)
    trained = grown(corpus(work), 3, Diagonal(), work)
    with Threads(3) as threads:
        several = refit(trained, backend, replace(work, executor=threads))
    one = refit(trained, backend, work)
    assert archive.stamp_of(several.mixtures) == archive.stamp_of(one.mixtures)


def test_threads_are_used_only_while_they_are_lent():
    def used():
        return set(spread(lambda _: threading.get_ident(), range(4)))

    with Threads(2) as threads:
        with lending(threads):
            assert threading.get_ident() not in used()
        assert used() == {threading.get_ident()}
