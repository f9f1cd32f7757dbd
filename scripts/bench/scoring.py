"""Scoring all states of a random model, beside the machine's limit and the peers."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from asrcov.base import Floats
from asrcov.gaussians import DiagonalGaussians, Layout, Mixtures
from asrcov.methods.backends.full import FullGaussians
from asrcov.methods.backends.spam import SpamGaussians
from scripts.bench.measure import Row, agree, interleave, peer, race
from scripts.bench.setting import Setting

_DIM, _BASIS_SIZE, _PER_STATE = 40, 80, 10
_PRODUCT_SHAPES = ((1024, 1024, 1024), (2048, 512, 1024), (2048, 256, 256))
_TARGET_PERCENT = {"diag": 75, "SPAM": 80, "full": 85}
_TOLERANCE = 2e-3


def limit(setting: Setting) -> Iterator[Row]:
    """Yield the best float32 product rate, each family's share of it, and SPAM's cost."""
    features, models = _problem(setting.quick)
    scorers = [partial(mixtures.score, features) for mixtures in models.values()]
    products = [
        partial(np.matmul, *(np.ones(shape, np.float32) for shape in ((m, k), (k, n), (m, n))))
        for m, k, n in _PRODUCT_SHAPES
    ]
    interleave(1, *products, *scorers)
    seconds = interleave(setting.rounds(9), *products, *scorers)
    rates = (np.prod(_PRODUCT_SHAPES, axis=1)[:, None] / seconds[: len(products)]).max(axis=0)
    yield Row("float32 matrix product", "", 2e-9 * rates, "GFLOP/s", note="the best of 3 shapes")
    spent = dict(zip(models, seconds[len(products) :], strict=True))
    for name, mixtures in models.items():
        percent = 100 * len(features) * mixtures.gaussians.multiply_adds / spent[name] / rates
        note = f"{len(mixtures.log_weights):,} Gaussians, expansion and log-sum-exp included"
        target = _TARGET_PERCENT[name]
        yield Row(f"Scoring, {name}", "the product's rate", percent, "%", target, note=note)
    ratios = spent["SPAM"] / spent["diag"]
    yield Row(f"Scoring, SPAM with D = {_BASIS_SIZE}", "diag", ratios, "times the cost", most=1.4)


def sklearn(setting: Setting) -> Iterator[Row]:
    """Yield each family beside a GaussianMixture for each state. It holds SPAM as full."""
    mixture = peer("sklearn.mixture")
    features, models = _problem(setting.quick)
    for name, mixtures in models.items():
        kind, states = "diag" if name == "diag" else "full", []
        precisions = mixtures.gaussians.precisions()
        factors = np.sqrt(precisions) if kind == "diag" else np.linalg.cholesky(precisions)
        for rows in _states(mixtures):
            state = mixture.GaussianMixture(_PER_STATE, covariance_type=kind)
            state.weights_ = np.exp(mixtures.log_weights[rows]).astype(np.float32)
            state.means_ = mixtures.gaussians.means[rows].astype(np.float32)
            state.precisions_cholesky_ = factors[rows].astype(np.float32)
            states.append(state)
        ours, theirs = partial(mixtures.score, features), partial(_score_each, states, features)
        agree(f"{name} scores", ours(), theirs(), _TOLERANCE)
        note = f"{len(features):,} frames, both in float32"
        yield race(f"Scoring, {name}", "scikit-learn", setting.rounds(3), ours, theirs, 8, note)


def kaldi(setting: Setting) -> Iterator[Row]:
    """Yield diagonal scoring beside Kaldi's product for each state."""
    features, models = _problem(setting.quick)
    states = _kaldi_states(models["diag"])

    def theirs() -> Floats:
        totals = []
        for state in states:  # The bindings have no log-sum-exp over many frames.
            scores = np.ascontiguousarray(state.log_likelihoods_matrix(features).T)
            peaks = scores.max(axis=0)
            totals.append(peaks + np.log(np.exp(scores - peaks).sum(axis=0)))
        return np.transpose(totals)

    ours, note = partial(models["diag"].score, features), "its log-sum-exp is numpy's"
    agree("diag scores", ours(), theirs(), _TOLERANCE)
    yield race("Scoring, diag", "kaldi-hmm-gmm", setting.rounds(5), ours, theirs, 8, note)


def _kaldi_states(mixtures: Mixtures) -> list[Any]:
    """Return each state of diagonal mixtures as Kaldi's DiagGmm."""
    library, states = peer("kaldi_hmm_gmm"), []
    means, precisions = mixtures.gaussians.means, mixtures.gaussians.precisions()
    for rows in _states(mixtures):
        state = library.DiagGmm(*means[rows].shape)
        state.set_weights(np.exp(mixtures.log_weights[rows]))
        state.set_invvars_and_means(precisions[rows], means[rows])
        state.compute_gconsts()
        states.append(state)
    return states


def _score_each(states: list[Any], features: Floats) -> Floats:
    return np.transpose([state.score_samples(features) for state in states])


def _states(mixtures: Mixtures) -> list[slice]:
    return [slice(*span) for span in pairwise(mixtures.layout.offsets)]


@cache
def _problem(quick: bool) -> tuple[Floats, dict[str, Mixtures]]:
    """Return random features, and a random model of each family."""
    random, (size, frames) = np.random.default_rng(0), (50, 64) if quick else (10_000, 1024)
    means, roots = random.normal(size=(size, _DIM)), random.normal(size=(_BASIS_SIZE, _DIM, 2))
    coefficients = random.uniform(0.1, 1, (size, _BASIS_SIZE)) / _BASIS_SIZE
    spam = SpamGaussians(means, roots @ roots.mT, coefficients)
    families = {
        "diag": DiagonalGaussians(means, random.uniform(0.5, 2, means.shape)),
        "SPAM": spam,
        "full": FullGaussians.from_precisions(means, spam.precisions()),
    }
    layout = Layout.of([_PER_STATE] * (size // _PER_STATE))
    log_weights = np.log(random.dirichlet(np.full(_PER_STATE, 5), size // _PER_STATE)).ravel()
    models = {name: Mixtures(layout, log_weights, family) for name, family in families.items()}
    return random.normal(size=(frames, _DIM)).astype(np.float32), models
