import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from python_speech_features import delta

from asrcov.base import offsets_of
from asrcov.frontend import add_deltas, splice

OFFSETS = offsets_of([7, 1, 0, 2, 30])
VALUES = np.random.default_rng(0).normal(size=(40, 3)).astype(np.float32)
UTTERANCES = [values for values in np.split(VALUES, OFFSETS[1:-1]) if len(values)]


@pytest.mark.parametrize("order", [0, 2, 3])
def test_deltas_equal_python_speech_features(order):
    levels = [UTTERANCES]
    for _ in range(order):
        levels.append([delta(values, 2) for values in levels[-1]])
    expected = np.hstack([np.concatenate(level) for level in levels])
    assert_allclose(add_deltas(VALUES, OFFSETS, order), expected, atol=1e-6)


def test_splicing_repeats_each_utterances_edges():
    padded = [np.pad(values, ((3, 3), (0, 0)), mode="edge") for values in UTTERANCES]
    expected = [rows[t : t + 7].ravel() for rows in padded for t in range(len(rows) - 6)]
    assert_array_equal(splice(VALUES, OFFSETS, 3), expected)


def test_no_frames_keep_their_width():
    assert add_deltas(VALUES[:0], offsets_of([0])).shape == (0, 9)
    assert splice(VALUES[:0], offsets_of([]), 2).shape == (0, 15)


def test_offsets_must_cover_the_frames():
    with pytest.raises(ValueError, match="40"):
        splice(VALUES, offsets_of([50]), 1)
