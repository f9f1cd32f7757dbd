"""Stochastic matching in the feature space (Sankar and Lee 1996)."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import Floats, stored
from asrcov.gaussians import Mixtures, Posteriors
from asrcov.methods.adaptation.utterance import UtteranceAdaptation
from asrcov.recognizer import DecodedUtterance, DecodingPass
from asrcov.transforms import PackedGaussians, direct_gradient, estimate_bias


@stored("stochastic_matching")
@dataclass(frozen=True, kw_only=True)
class StochasticMatching(UtteranceAdaptation):
    """x → x + b, with one b for the utterance; or, by level, `match_by_level`."""

    def adapt_one(
        self, utterance: DecodedUtterance, posteriors: Posteriors, decoding: DecodingPass
    ) -> DecodedUtterance:
        inputs = decoding.mixtures, utterance.features, posteriors, self.prior_frames
        if not self.by_level:
            return replace(utterance, features=estimate_bias(*inputs)(utterance.features))
        features, log_jacobian = match_by_level(*inputs)
        return replace(
            utterance, features=features, log_jacobian=utterance.log_jacobian + log_jacobian
        )


# A scale of each feature, and a shift that varies with a frame's level, for one utterance.
#
# Noise moves quiet frames further than loud ones, and narrows the spread of both. The first
# feature, the level, chooses the shift and is itself left alone. So the Jacobian is triangular and
# known, and the likelihood cannot gain by drawing frames toward the Gaussians that were
# hypothesised.

_NEWTON_STEPS = 5
_LEAST_PRIOR = 1e-3
"""Keeps the shift of a class without frames at zero."""


def match_by_level(
    mixtures: Mixtures, features: Floats, posteriors: Posteriors, prior: float
) -> tuple[Floats, float]:
    """Return the (frames, d) features that fit the model best, and a frame's log-Jacobian.

    Each feature but the first becomes y = x + a (x − m) + (1 − w) b₀ + w b₁. The weight w rises
    from 0 in quiet frames to 1 in loud ones, and m is the same blend of the two kinds' means.
    The a and b maximise Σ γ (log N(y) + Σᵢ log(1 + aᵢ)), as in diagonal fMLLR (Gales 1998), under
    Gaussian priors at zero with the precision that `prior` frames would give each.
    """
    if features.shape[1] < 2 or not len(posteriors.frames):
        return features, 0.0
    quiet, loud = np.percentile(features[:, 0], [10, 90])
    loudness = np.clip((features[:, 0] - quiet) / max(loud - quiet, 1e-6), 0, 1)
    weights, rest = np.column_stack([1 - loudness, loudness]), features[:, 1:]
    means = weights.T @ rest / (weights.sum(axis=0)[:, None] + 1e-10)
    inputs = np.empty((*rest.shape, 3))
    inputs[:, :, 0], inputs[:, :, 1:] = rest - weights @ means, weights[:, None]
    gradients = direct_gradient(mixtures, features, posteriors)[:, 1:]
    curvature, precisions = _curvature(PackedGaussians.of(mixtures), inputs, posteriors)
    ridge = np.column_stack([np.full_like(precisions, 2), precisions, precisions])
    curvature += np.diag(max(prior, _LEAST_PRIOR) * ridge.ravel())
    gradient = np.einsum("ti,tia->ia", gradients, inputs).ravel()
    change = _maximise(gradient, curvature, float(posteriors.weights.sum())).reshape(-1, 3)
    matched = np.array(features, np.float32)
    matched[:, 1:] += np.einsum("tia,ia->ti", inputs, change)
    return matched, float(np.log1p(change[:, 0]).sum())


def _maximise(gradient: Floats, curvature: Floats, count: float) -> Floats:
    """Return the θ = (a, b₀, b₁, a, ...) that maximises g'θ − θ'Cθ / 2 + count · Σ log(1 + a)."""
    change, scales = np.zeros(len(gradient)), np.arange(len(gradient)) % 3 == 0
    for _ in range(_NEWTON_STEPS):
        inverses = scales / (1 + change * scales)
        ascent = gradient - curvature @ change + count * inverses
        step = np.linalg.solve(curvature + np.diag(count * inverses**2), ascent)
        change += step * 0.8 / max((-step * inverses).max(), 0.8)  # No scale may reach zero.
    return change


def _curvature(
    packed: PackedGaussians, inputs: Floats, posteriors: Posteriors
) -> tuple[Floats, Floats]:
    """Return Σ γ Pᵢₖ ξᵢₐ ξₖᵦ as a matrix over (i, a) and (k, b), and the mean of each Pᵢᵢ.

    inputs: (frames, d − 1, 3), the ξ of every feature but the first.
    """
    frames, size, width = inputs.shape
    precisions = packed.blended_precisions(posteriors, frames)[:, :, 1:]
    curvature, rows = np.zeros((size, width, size, width)), np.arange(size)
    if precisions.shape[1] > 1:  # Only the first input differs by feature, so products do most.
        own, square = precisions[:, rows + 1, rows], precisions[:, 1:]
        gaps, blends = inputs[:, :, 0].astype(np.float32), inputs[:, 0, 1:].astype(np.float32)
        scaled, pairs = square * gaps[:, :, None], blends[:, :, None] * blends[:, None]
        curvature[:, 0, :, 0] = np.einsum("tik,tk->ik", scaled, gaps)
        curvature[:, 0, :, 1:] = np.tensordot(blends, scaled, (0, 0)).transpose(1, 2, 0)
        curvature[:, 1:, :, 0] = curvature[:, 0, :, 1:].transpose(1, 2, 0)
        curvature[:, 1:, :, 1:] = np.tensordot(pairs, square, (0, 0)).transpose(2, 0, 3, 1)
    else:
        own, by_row = precisions[:, 0], inputs.transpose(1, 0, 2)
        curvature[rows, :, rows] = (by_row * own.T[:, :, None]).mT @ by_row
    return curvature.reshape(size * width, -1), own.sum(axis=0) / posteriors.weights.sum()
