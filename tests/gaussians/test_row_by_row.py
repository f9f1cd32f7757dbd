import numpy as np
from numpy.testing import assert_allclose

from asrcov.gaussians.row_by_row import update_semitied_rows
from asrcov.methods.backends.semitied import semitied_transform


def test_transform_diagonalises_covariances_that_share_their_axes():
    rng = np.random.default_rng(0)
    axes = rng.normal(size=(6, 6)) + 2 * np.eye(6)
    covariances = (axes * rng.lognormal(size=(30, 1, 6))) @ axes.T
    transform = semitied_transform(covariances, rng.uniform(10, 100, 30))
    rotated = transform @ covariances @ transform.T
    spreads = np.sqrt(np.einsum("gii->gi", rotated))
    correlations = rotated / spreads[:, :, None] / spreads[:, None, :]
    assert_allclose(correlations, np.broadcast_to(np.eye(6), correlations.shape), atol=1e-3)


def test_rows_follow_the_textbook_update():
    rng = np.random.default_rng(1)
    roots, start = rng.normal(size=(4, 4, 6)), rng.normal(size=(4, 4))
    scatters, expected = roots @ roots.mT, start.copy()
    for i in np.tile(np.arange(4), 10):
        cofactor = np.linalg.inv(expected)[:, i]
        row = np.linalg.solve(scatters[i], cofactor)
        expected[i] = row / np.sqrt(cofactor @ row)
    assert_allclose(update_semitied_rows(start, scatters), expected, atol=1e-9)
