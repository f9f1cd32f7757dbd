"""Adapting to one utterance: the transform by level, the paper's supervision, and old files."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

from asrcov.base import InputError
from asrcov.base.records import decode, encode
from asrcov.gaussians import Posteriors
from asrcov.methods.adaptation.mllr import UtteranceMllr
from asrcov.methods.adaptation.ola import Ola
from asrcov.methods.adaptation.stochastic_matching import StochasticMatching, match_by_level
from asrcov.recognizer import DecodedUtterance


def loudness(features):
    quiet, loud = np.percentile(features[:, 0], [10, 90])
    return np.clip((features[:, :1] - quiet) / (loud - quiet), 0, 1)


def test_it_undoes_a_narrowing_and_a_shift_that_follows_the_level(world):
    clean, posteriors = world.sample(4000)
    noisy = clean * [1, 0.3, 0.6, 2] + (1 - loudness(clean)) * [0, 3, -2, 1] + [0, 1, 1, 1]
    matched, log_jacobian = match_by_level(world.mixtures, np.float32(noisy), posteriors, 0.0)
    np.testing.assert_array_equal(matched[:, 0], clean[:, 0])
    assert np.abs(matched - clean).mean() < 0.05
    assert log_jacobian == pytest.approx(-np.log(0.3 * 0.6 * 2), abs=0.03)


def test_it_finds_the_optimum_that_a_general_optimiser_does(world):
    features, posteriors = world.sample(40)
    features, posteriors = features * np.float32(0.8), world.soften(posteriors)
    weights = np.hstack([1 - loudness(features), loudness(features)])
    centred = features - weights @ (weights.T @ features / weights.sum(axis=0)[:, None])
    gaussians = world.mixtures.gaussians
    precisions = np.linalg.inv(gaussians.full_covariances())[posteriors.gaussians]
    typical = np.average(precisions, 0, posteriors.weights).diagonal()[1:]

    def moved(flat):
        change = np.pad(flat.reshape(3, 3), ((0, 0), (1, 0)))
        return features + change[0] * centred + weights @ change[1:]

    def cost(flat):
        gaps = moved(flat)[posteriors.frames] - gaussians.means[posteriors.gaussians]
        misfit = np.einsum("p,pi,pij,pj", posteriors.weights, gaps, precisions, gaps)
        prior = 2 * (flat[:3] ** 2).sum() + (typical * flat[3:].reshape(2, 3) ** 2).sum()
        return (misfit + 15 * prior) / 2 - 40 * np.log1p(flat[:3]).sum()

    best = minimize(cost, np.zeros(9), bounds=[(-0.9, None)] * 3 + [(None, None)] * 6, tol=1e-12).x
    matched, log_jacobian = match_by_level(world.mixtures, features, posteriors, 15.0)
    np.testing.assert_allclose(matched, moved(best), atol=2e-3)
    assert log_jacobian == pytest.approx(np.log1p(best[:3]).sum(), abs=1e-3)


@pytest.mark.parametrize("frames", [0, 1, 50])
def test_identical_frames_stay_finite_without_a_prior(world, frames):
    features = np.full((max(frames, 1), 4), 9, np.float32)
    posteriors = Posteriors(np.arange(frames), np.zeros(frames, int), np.ones(frames))
    matched, log_jacobian = match_by_level(world.mixtures, features, posteriors, 0.0)
    assert np.isfinite([*matched.ravel(), log_jacobian]).all()
    assert np.array_equal(matched, features) == (frames == 0)


def test_mllr_by_level_moves_silence_apart_from_speech(world):
    means = world.mixtures.gaussians.means
    moved = means + np.where(np.arange(16) < 8, 3.0, -1.0)[:, None]
    features, posteriors = world.narrowed(0.01).sample(2000, moved)
    model = SimpleNamespace(tree=SimpleNamespace(silent=np.arange(8) < 4))
    counts = Counter()
    decoding = SimpleNamespace(mixtures=world.mixtures, model=model, counts=counts)
    for prior, share in ((0, 1), (1000, 0.5)):
        adaptation = UtteranceMllr(by_level=True, prior=prior)
        adapted = adaptation.adapt_one(DecodedUtterance(features), posteriors, decoding).mixtures
        expected = means + share * (moved - means)
        expected[:, 0] = means[:, 0] + share * np.repeat([1.5, 0], 8)  # Half of silence's shift.
        np.testing.assert_allclose(adapted.gaussians.means, expected, atol=0.08)
    assert counts == {"pauses_with_diagonal_mllr": 2, "utterances_with_diagonal_mllr": 2}


@pytest.mark.parametrize("kind", [Ola, StochasticMatching, UtteranceMllr])
def test_the_oldest_files_keep_their_method(kind):
    record = encode(kind(), [])
    assert (decode(record, []).by_level, decode(record, []).prior_frames) == (True, 100)
    old = decode(record | {"fields": {"cycles": 2, "prior": 0.0}}, [])
    assert (old.by_level, old.prior_frames, old.supervision) == (False, 0, "lattice")
    assert replace(kind(by_level=False), cycles=1).prior_frames == 0


def test_a_matrix_prior_means_the_papers_form():
    assert not Ola(matrix_prior=50).by_level
    with pytest.raises(InputError, match="has no matrix"):
        Ola(matrix_prior=50, by_level=True)
    with pytest.raises(InputError, match=r"adaptation\.supervision"):
        Ola(supervision="truth")
