"""The subspace model, held to scipy's densities and to data drawn from a known one."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_softmax, logsumexp
from scipy.stats import multivariate_normal

from asrcov import InputError, Recognizer, choice, train
from asrcov.gaussians import Layout, Occupancies
from asrcov.methods.backends.full import FullGaussians
from asrcov.methods.backends.sgmm.model import SubspaceMixtures
from asrcov.methods.backends.sgmm.training import (
    SubspaceStats,
    initial,
    reestimate,
    split_substates,
)

DIM, SIZE, SHARED = 3, 4, 5


def drawn_model(sizes, selected=SHARED):
    random, layout = np.random.default_rng(0), Layout.of(sizes)
    roots = np.eye(DIM) + 0.2 * random.normal(size=(SHARED, DIM, DIM))
    means = 3 * random.normal(size=(SHARED, DIM))
    background = FullGaussians.from_moments(7 + means, 2 * roots @ roots.mT)
    vectors = random.normal(size=(sum(sizes), SIZE))
    vectors[:, 0] = 1
    projections = 0.5 * random.normal(size=(SHARED, DIM, SIZE))
    projections[:, :, 0] = background.means - background.centre
    weights = random.uniform(1, 2, len(vectors))
    log_weights = np.log(weights / layout.state_totals(weights)[layout.states])
    rows = 0.5 * random.normal(size=(SHARED, SIZE))
    parts = vectors, projections, rows, roots @ roots.mT
    return SubspaceMixtures(layout, log_weights, background, *parts, selected)


def explicit(model):
    """Return each substate's log weights of the shared Gaussians, and their means."""
    shares = log_softmax(model.vectors @ model.weight_projections.T, axis=1)
    means = model.gaussians.centre + np.einsum("ids,ms->mid", model.mean_projections, model.vectors)
    return model.log_weights[:, None] + shares, means


def joint(model, features):
    """(frames, substates, shared) The log of each term of the model's sum."""
    logs, means = explicit(model)
    densities = [
        [
            multivariate_normal(mean, cov).logpdf(features)
            for mean, cov in zip(row, model.covariances, strict=True)
        ]
        for row in means
    ]
    return logs + np.moveaxis(densities, 2, 0)


def by_state(model, terms):
    return np.column_stack(
        [
            logsumexp(terms[:, model.layout.states == state], (1, 2))
            for state in range(len(model.layout.sizes))
        ]
    )


def sample(model, frames, seed):
    random, (logs, means) = np.random.default_rng(seed), explicit(model)
    shares = np.exp(logs).ravel() / len(model.layout.sizes)
    substates, shared = np.divmod(random.choice(logs.size, frames, p=shares), SHARED)
    noise = np.linalg.cholesky(model.covariances)[shared] @ random.normal(size=(frames, DIM, 1))
    return (means[substates, shared] + noise[:, :, 0]).astype("f4"), model.layout.states[substates]


def statistics(model, features, states):
    pairs = Occupancies.of_alignment(states)
    return SubspaceStats.of(model, features, model.select(features), pairs)


@pytest.mark.parametrize("selected", [2, SHARED])
def test_every_way_of_scoring_gives_the_sum_over_the_selected_gaussians(selected):
    model = drawn_model([2, 1, 300], selected)
    features, states = sample(model, 70, 1)
    pairs = zip(model.gaussians.means, model.gaussians.covariances(), strict=True)
    background = np.column_stack([multivariate_normal(*pair).logpdf(features) for pair in pairs])
    left_out = background < np.sort(background)[:, [-selected]]
    expected = by_state(model, np.where(left_out[:, None], -np.inf, joint(model, features)))
    assert_allclose(model.score(features), expected, atol=1e-3)
    assert_allclose(model.score(features, np.array([2, 0])), expected[:, [2, 0]], atol=1e-3)
    frames = np.arange(70)[::-1]
    found = pickle.loads(pickle.dumps(model)).score_pairs(features, frames, states)
    assert_allclose(found, expected[frames, states], atol=1e-3)
    assert model.score(features[:0]).shape == (0, 3)


def test_the_statistics_are_sums_under_the_exact_posteriors():
    model = drawn_model([2, 1, 3])
    features, states = sample(model, 9000, 1)  # More than one block.
    terms = joint(model, features)
    terms[model.layout.states != states[:, None]] = -np.inf
    totals = logsumexp(terms, (1, 2))
    posteriors, x = np.exp(terms - totals[:, None, None]), features - model.gaussians.centre
    posteriors[posteriors < 1e-3] = 0
    forms = np.linalg.inv(model.covariances) @ model.mean_projections
    cross = np.einsum("tmi,td,ms->ids", posteriors, x, model.vectors, optimize=True)
    squares = np.einsum("ti,td,te->ide", posteriors.sum(axis=1), x, x)
    stats = statistics(model, features, states)
    assert stats.log_likelihood == pytest.approx(totals.sum(), rel=1e-5)
    assert_allclose(stats.counts, posteriors.sum(axis=0), atol=0.02)
    linear = np.einsum("tmi,td,ids->ms", posteriors, x, forms, optimize=True)
    assert_allclose(stats.linear, linear, rtol=1e-3, atol=0.1)
    assert_allclose(stats.products, np.dstack([cross, squares]), rtol=1e-3, atol=0.1)


def test_training_rises_to_the_likelihood_of_the_model_that_made_the_data():
    truth = drawn_model([1] * 12)
    seen, unseen = sample(truth, 12_000, 1), sample(truth, 6000, 2)
    model, fits = initial(truth.layout, truth.gaussians, SIZE, SHARED), []
    for iteration in range(30):
        stats = statistics(model, *seen)
        fits.append(stats.log_likelihood / 12_000)
        model = reestimate(model, stats, shared=iteration > 0)
    gap = statistics(truth, *unseen).log_likelihood - statistics(model, *unseen).log_likelihood
    assert np.diff(fits).min() > 0 and fits[-1] > fits[0] + 0.3
    assert abs(gap) / 6000 < 0.03


def test_splitting_keeps_the_mean_vector_of_each_state():
    model = drawn_model([2, 1, 3])
    grown = split_substates(model, np.array([5, 1, 2]), seed=0)
    assert grown.layout.sizes.tolist() == [5, 1, 3] and len(np.unique(grown.vectors, axis=0)) == 9
    means = [
        m.layout.state_totals(np.exp(m.log_weights)[:, None] * m.vectors) for m in (model, grown)
    ]
    assert_allclose(*means, atol=1e-12)


def test_an_altered_model_is_noticed():
    model = drawn_model([2, 1])
    assert all(model.invariants())
    assert not all(replace(model, selected=SHARED + 1).invariants())
    assert not all(replace(model, vectors=model.vectors[:-1]).invariants())


def test_a_saved_system_decodes_and_aligns_and_says_why_it_cannot_enrol(tmp_path):
    corpus, recipe = choice("corpus", "demo", fraction=0.15), {"name": "mono", "iterations": 8}
    backend = {"name": "sgmm", "iterations": 6}
    train(corpus, recipe=recipe, vtln=False, workers=1, backend=backend).save(tmp_path / "model")
    recognizer, said = Recognizer.load(tmp_path / "model"), corpus.folds()[0].train[0]
    assert recognizer.transcribe(said.audio).text.split() == list(said.words)
    assert recognizer.align(said.audio, " ".join(said.words)).text.split() == list(said.words)
    with pytest.raises(InputError, match="recipe=sat"):
        recognizer.adapt([said.audio])
