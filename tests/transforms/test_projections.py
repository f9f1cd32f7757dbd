import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from asrcov.base import InputError
from asrcov.gaussians import Layout, Mixtures, Posteriors, Stats
from asrcov.methods.backends.semitied import semitied_transform
from asrcov.transforms import Affine, LdaStats, MlltStats, lda, mllt


@pytest.fixture
def classes():
    """Frames of six classes that one matrix, which is also returned, would decorrelate."""
    random = np.random.default_rng(0)
    labels = random.integers(6, size=12000)
    scales = np.exp(random.uniform(-1, 1, (6, 4)))
    hidden = 2 * random.normal(size=(6, 4))[labels] + scales[labels] * random.normal(
        size=(12000, 4)
    )
    mixing = np.eye(4) + 0.3 * random.normal(size=(4, 4))
    return (hidden @ mixing.T + 20).astype(np.float32), labels, mixing


def test_affine_maps_compose_in_order():
    random = np.random.default_rng(0)
    first, second = (Affine(random.normal(size=(3, 3)), random.normal(size=3)) for _ in range(2))
    points, both = random.normal(size=(5, 3)), first.then(second)
    assert both(points).dtype == np.float32
    np.testing.assert_allclose(both(points), second(first(points)), atol=1e-5)
    assert both.log_determinant == pytest.approx(np.log(abs(np.linalg.det(both.matrix))))


def test_lda_agrees_with_scikit_learn(classes):
    features, labels, _ = classes
    labels = np.where(np.arange(len(labels)) % 7, labels, -1)
    stats = LdaStats.of(features[:999], labels[:999], 9)
    ours = lda(stats + LdaStats.of(features[999:], labels[999:], 9), 3)(features)
    oracle = LinearDiscriminantAnalysis(n_components=3)
    theirs = oracle.fit(np.float64(features[labels >= 0]), labels[labels >= 0]).transform(features)
    np.testing.assert_allclose(ours * np.sign(np.sum(ours * theirs, axis=0)), theirs, atol=0.01)


def test_lda_ignores_constant_and_repeated_features(classes):
    features, labels, _ = classes
    padded = np.hstack([features, features[:, :2], np.full_like(features[:, :1], 3.3)])
    plain, singular = (lda(LdaStats.of(x, labels, 6), 4)(x) for x in (features, padded))
    np.testing.assert_allclose(np.abs(singular), np.abs(plain), atol=0.01)


def test_lda_refuses_what_it_cannot_do(classes):
    features, labels, _ = classes
    with pytest.raises(InputError, match="1 to 4"):
        lda(LdaStats.of(features, labels, 6), 5)
    with pytest.raises(InputError, match="no aligned frames"):
        lda(LdaStats.of(features, np.full_like(labels, -1), 6), 2)


@pytest.mark.parametrize("in_backend", [False, True])
def test_mllt_agrees_with_a_general_optimiser(classes, in_backend):
    features, labels, mixing = classes
    layout = Layout.of([1] * 6)
    posteriors = Posteriors(np.arange(len(labels)), labels, np.ones(len(labels)))
    covariances = np.array([np.cov(features[labels == label].T, ddof=0) for label in range(6)])
    shares = np.bincount(labels) / len(labels)

    def loss(entries):
        matrix = entries.reshape(4, 4)
        variances = np.einsum("ij,gjk,ik->gi", matrix, covariances, matrix)
        return shares @ np.log(variances).sum(axis=1) / 2 - np.linalg.slogdet(matrix)[1]

    if not in_backend:
        transform = Affine.identity(4)
        for _ in range(30):
            moved = transform(features)
            mixtures = Mixtures.from_stats(Stats.of(layout, moved, posteriors, full=False))
            transform = transform.then(mllt(MlltStats.of(mixtures, moved, posteriors)))
    else:
        transform = Affine(semitied_transform(covariances, shares), np.zeros(4))
    assert loss(transform.matrix) == pytest.approx(minimize(loss, np.eye(4).ravel()).fun, abs=1e-4)
    unmixed = np.sort(np.abs(transform.matrix @ mixing), axis=1)
    assert np.all(unmixed[:, -2] < 0.1 * unmixed[:, -1])
