from itertools import islice, repeat

import numpy as np
import pytest

from asrcov.frontend import split_at_pauses

RATE = 8000


@pytest.fixture(scope="module")
def recording():
    """Every 2.5 s: two bursts with a silent closure between them, then a noisy 0.3 s pause."""
    amplitudes = np.repeat([1, 0, 1, 0.02], np.array([110, 8, 102, 30]) * RATE // 100)
    noise = np.random.default_rng(0).normal(size=20 * len(amplitudes))
    return (0.1 * np.tile(amplitudes, 20) * noise + 0.3).astype(np.float32)


def test_cuts_fall_in_pauses_and_lose_nothing(recording):
    starts, pieces = zip(*split_at_pauses([recording], RATE, longest=6), strict=True)
    lengths = np.array([len(piece) for piece in pieces]) / RATE
    assert np.array_equal(np.concatenate(pieces), recording)
    assert starts[1:] == pytest.approx(np.cumsum(lengths)[:-1])
    assert lengths.max() <= 6
    assert all(2.3 <= start % 2.5 <= 2.4 for start in starts[1:])


def test_the_size_of_blocks_changes_nothing(recording):
    whole, parts = (split_at_pauses(np.array_split(recording, n), RATE, 6) for n in (1, 77))
    assert [start for start, _ in whole] == [start for start, _ in parts]


def test_an_endless_stream_is_cut_as_it_arrives():
    pieces = islice(split_at_pauses(repeat(np.zeros(RATE, np.float32)), RATE), 3)
    assert [5 * RATE <= len(piece) <= 20 * RATE for _, piece in pieces] == [True] * 3


def test_a_short_recording_stays_whole(recording):
    assert [len(piece) for _, piece in split_at_pauses([recording], RATE, 50)] == [len(recording)]
    assert list(split_at_pauses([], RATE)) == []
