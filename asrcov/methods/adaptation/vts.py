"""Vector Taylor series (VTS) compensation of each utterance's noise and channel."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from asrcov.base import Floats, InputError, Ints, Natural, NonNegative, stored
from asrcov.frontend import Etsi, Frontend, Mfcc
from asrcov.frontend.base import CEPSTRA
from asrcov.gaussians import DiagonalGaussians, Layout, LogLinear, Mixtures, Occupancies, Stats
from asrcov.gaussians.symmetric import chunks, invert, pack, scales, unpack
from asrcov.hmm import AcousticModel
from asrcov.methods.adaptation.stochastic_matching import match_by_level
from asrcov.methods.backends.full import FullGaussians
from asrcov.methods.backends.matrices import Quadratic
from asrcov.recognizer import Adaptation, DecodedUtterance, DecodingPass, Utterances

# What noise and a channel do to a Gaussian, to first order (Moreno, Raj and Stern 1996).
#
# A feature vector has three streams: the cepstra, their deltas and their second deltas.

STREAMS = 3
DIM = STREAMS * CEPSTRA

_MOST_NATS = 30.0
"""Of the ratio of speech to noise in a band, either way. Beyond it, the weaker has no effect."""


class Environment(NamedTuple):
    """One utterance's noise and channel. The noise's deltas have a mean of zero."""

    noise: Floats
    """(13,)"""
    channel: Floats
    """(13,)"""
    variances: Floats
    """(3, 13) The noise's."""


@dataclass(frozen=True, eq=False)
class Mismatch:
    """y = x + h + C log(1 + exp(α C⁺(n − x − h))) / α, for speech x, channel h and noise n."""

    dct: Floats
    """(13, bands) C, from log band energies to cepstra. Expansions work in its precision."""
    exponent: float = 1.0
    """α. At 1 the powers of speech and noise add, and at ½ their magnitudes."""
    phase: float = 1.0
    """The weight of the variance that comes from the random phase between speech and noise."""

    @cached_property
    def inverse(self) -> Floats:
        """(bands, 13) C⁺"""
        return np.linalg.pinv(np.float64(self.dct)).astype(self.dct.dtype)

    @cached_property
    def projectors(self) -> Floats:
        """(bands, 13 · 13) Each band's term in C diag(f) C⁺."""
        return (self.dct.T[:, :, None] * self.inverse[:, None]).reshape(-1, CEPSTRA**2)


@dataclass(frozen=True, eq=False)
class Expansion:
    """y ≈ μy + G (x − μx) + (I − G)(n − μn) around some Gaussians, with one G for all streams."""

    mismatch: Mismatch
    clean_means: Floats
    """(gaussians, 3, 13)"""
    clean_variances: Floats
    """(gaussians, 3, 13)"""
    environment: Environment

    def cast(self, values: Floats) -> Floats:
        return values.astype(self.mismatch.dct.dtype, copy=False)

    @cached_property
    def _ratios(self) -> Floats:
        """(gaussians, bands) α C⁺(μx + h − μn)"""
        cepstra = self.clean_means[:, 0] + (self.environment.channel - self.environment.noise)
        return self.cast(cepstra) @ (self.mismatch.exponent * self.mismatch.inverse.T)

    @cached_property
    def shares(self) -> Floats:
        """(gaussians, bands) f, the share of speech in each band."""
        return np.asarray(1 / (1 + np.exp(-self._ratios.clip(-_MOST_NATS, _MOST_NATS))))

    @cached_property
    def jacobians(self) -> Floats:
        """(gaussians, 13, 13) G = C diag(f) C⁺"""
        return (self.shares @ self.mismatch.projectors).reshape(-1, CEPSTRA, CEPSTRA)

    @cached_property
    def noise_jacobians(self) -> Floats:
        return np.eye(CEPSTRA, dtype=self.jacobians.dtype) - self.jacobians

    @cached_property
    def means(self) -> Floats:
        """(gaussians, 3, 13) μy. The deltas' are G μx, as if time were continuous."""
        gains = np.maximum(-np.log(self.shares), -self._ratios) / self.mismatch.exponent
        means = self.clean_means @ self.jacobians.mT
        means[:, 0] = self.clean_means[:, 0] + self.environment.channel
        means[:, 0] += gains @ self.mismatch.dct.T
        return means

    @cached_property
    def interference(self) -> Floats:
        """(gaussians,) φ, the mean of 2f(1 − f) over the bands.

        A periodogram's logarithm varies as much for the sum of two noises as for either. G and
        I − G pass only f² + (1 − f)² of that variance, and the rest is their product's.
        """
        return np.asarray(2 * self.mismatch.phase * (self.shares * (1 - self.shares)).mean(axis=1))

    @cached_property
    def noise_weights(self) -> Floats:
        """(gaussians, 13, 13) ∂σy²/∂σn²"""
        weights = np.square(self.noise_jacobians)
        weights.reshape(-1, CEPSTRA**2)[:, :: CEPSTRA + 1] += self.interference[:, None]
        return weights

    @cached_property
    def variances(self) -> Floats:
        """(gaussians, 3, 13) The diagonal of `covariances`, if those given are diagonal."""
        speech = self.clean_variances @ np.square(self.jacobians).mT
        return speech + self.cast(self.environment.variances) @ self.noise_weights.mT

    def covariances(self, speech: Floats, noise: Floats) -> Floats:
        """Return G Σx G' + (I − G) Σn (I − G)' + φΣn.

        speech: (gaussians, 39, 39) Σx. noise: (39, 39) Σn.
        """
        # Half of it, as G ((Σx + Σn) G' / 2 − Σn) + (1 + φ) Σn / 2, takes only two products.
        jacobians, noise = self.jacobians.astype(speech.dtype), noise.astype(speech.dtype)
        inner = (speech + noise).reshape(-1, STREAMS * DIM, CEPSTRA) @ (jacobians.mT / 2).copy()
        inner = inner.reshape(-1, DIM, DIM)
        inner -= noise
        half = (jacobians[:, None] @ inner.reshape(-1, STREAMS, CEPSTRA, DIM)).reshape(inner.shape)
        half += ((1 + self.interference) / 2).astype(speech.dtype)[:, None, None] * noise
        return half + half.mT

    def with_noise_variances(self, variances: Floats) -> "Expansion":
        """Return the same expansion, without working out G and the means again."""
        other = replace(self, environment=self.environment._replace(variances=variances))
        kept = {name: value for name, value in vars(self).items() if name != "variances"}
        vars(other).update(kept | vars(other))
        return other

    def diagonal(self) -> DiagonalGaussians:
        return DiagonalGaussians(*np.array([self.means, self.variances], float).reshape(2, -1, DIM))


def in_streams(values: Floats) -> Floats:
    """Turn (..., 39) into (..., 3, 13)."""
    return values.reshape(*values.shape[:-1], STREAMS, CEPSTRA)


# The trained model, and what it becomes in an environment.


@dataclass(frozen=True, eq=False)
class CleanModel:
    """The trained Gaussians, of any family. The noise of their training counts as speech."""

    mismatch: Mismatch
    mixtures: Mixtures
    usual_noise: Floats
    """(39, 39) The covariance of the training data's pauses. Every noise has its correlations."""
    channel_prior: float
    """The frames that hold the channel at the centre of its prior."""
    mean_removed: bool
    """Whether the front-end removes a mean, part of which is the noise's."""

    @cached_property
    def variances(self) -> Floats:
        """(gaussians, 3, 13)"""
        variances = self.mixtures.gaussians.diagonal_covariances()
        return in_streams(variances).astype(self.mismatch.dct.dtype)

    @cached_property
    def _covariances(self) -> Floats:
        return self.mixtures.gaussians.full_covariances().astype(np.float32)

    def noise_covariance(self, environment: Environment) -> Floats:
        """(39, 39)"""
        scales = np.sqrt(environment.variances.ravel() / self.usual_noise.diagonal())
        return np.asarray(self.usual_noise * np.outer(scales, scales))

    def expansion(self, environment: Environment, gaussians: Ints | slice) -> Expansion:
        means = in_streams(self.mixtures.gaussians.means[gaussians]).astype(self.variances.dtype)
        return Expansion(self.mismatch, means, self.variances[gaussians], environment)

    def compensated(self, environment: Environment, diagonal: bool = False) -> Mixtures:
        """Return the model of noisy speech. It is diagonal on request, or if this one is."""
        diagonal = diagonal or isinstance(self.mixtures.gaussians, DiagonalGaussians)
        noise, parts = self.noise_covariance(environment), []
        for chunk in chunks(len(self.variances)):
            at = self.expansion(environment, chunk)
            if diagonal:
                spreads: tuple[Floats, ...] = (at.variances.reshape(-1, DIM).astype(float),)
            else:
                spreads = invert(pack(at.covariances(self._covariances[chunk], noise)))
            parts.append((at.means.reshape(-1, DIM).astype(float), *spreads))
        family = DiagonalGaussians if diagonal else _NoisyGaussians
        gaussians = family(*map(np.concatenate, zip(*parts, strict=True)))
        return replace(self.mixtures, gaussians=gaussians)


@dataclass(frozen=True, eq=False)
class _NoisyGaussians(FullGaussians):
    """Full Gaussians for one utterance, which would cost more to whiten than to score."""

    log_determinants: Floats
    """(gaussians,) Of the covariances."""

    def log_linear(self) -> LogLinear:
        offsets = (self.means - self.centre).astype(np.float32)
        linear = (unpack(self.packed_precisions) @ offsets[:, :, None])[:, :, 0]
        constants = DIM * np.log(2 * np.pi) + self.log_determinants + np.vecdot(linear, offsets)
        products = self.packed_precisions * (-scales(DIM) / 2).astype(np.float32)
        return LogLinear(np.hstack([-constants[:, None] / 2, linear, products], dtype=np.float32))

    @cached_property
    def _quadratic(self) -> Quadratic:
        return Quadratic(self.centre, np.eye(DIM, dtype=np.float32))


# `adaptation=vts`: its settings, and the systems that it can serve.

_EM_STEPS = 2


@stored("vts")
@dataclass(frozen=True, kw_only=True)
class Vts(Adaptation):
    """Vector Taylor series compensation of the model for each utterance's noise and channel."""

    cycles: Natural = 2
    exponent: Annotated[float, Ge(0.1), Le(10)] = 0.5
    """At 1 the powers of speech and noise add, and at 0.5 their magnitudes."""
    prior: Annotated[float, Ge(0.001), Le(1e6)] = 20.0
    """The frames that hold the channel, which a word or two cannot tell from their own sound."""
    matching_prior: NonNegative | None = 100.0
    """The frames that hold back stochastic matching to the compensated model. None omits it."""
    per_utterance: ClassVar[bool] = True

    def adapt(
        self, utterances: Utterances, latest: Utterances, decoding: DecodingPass
    ) -> Utterances:
        return [self._compensate(*pair, decoding) for pair in zip(utterances, latest, strict=True)]

    def _compensate(
        self, utterance: DecodedUtterance, latest: DecodedUtterance, decoding: DecodingPass
    ) -> DecodedUtterance:
        if not len(utterance.features):
            return utterance
        clean = _clean_model(self, decoding.model, decoding.frontend)
        features, occupancies = utterance.features, decoding.occupancies([latest])
        found = NoiseEstimator(clean, features, occupancies).estimate(_EM_STEPS)
        # The first of several cycles only finds the states, which is not worth full covariances.
        first = self.cycles > 1 and latest.mixtures is None
        mixtures = clean.compensated(found.expansion.environment, diagonal=first)
        if self.matching_prior is None:
            return replace(utterance, mixtures=mixtures)
        # What is left is the speaker's, or the expansion's.
        posteriors = mixtures.posteriors(features, occupancies, rough=True)
        features, change = match_by_level(mixtures, features, posteriors, self.matching_prior)
        log_jacobian = utterance.log_jacobian + change
        return replace(utterance, features=features, log_jacobian=log_jacobian, mixtures=mixtures)

    def check_settings(self, settings: Any) -> None:
        if reason := _obstacle(settings):
            raise InputError(f"adaptation=vts {reason}")

    def check_enrolment(self) -> None:
        raise InputError(
            "This model has adaptation=vts, and enrolment would hide the cepstra from it. "
            "Use it as it is, or enrol with a model that was trained without."
        )


def _obstacle(settings: Any) -> str | None:
    if not isinstance(settings.frontend, Mfcc | Etsi):
        return "adds noise to log mel energies, which this front-end hides. Use frontend=mfcc."
    if settings.frontend.normalize_variance:
        return "needs the cepstra at their own scale. Drop frontend.normalize_variance."
    if hasattr(settings.recipe, "splice"):
        return "needs cepstra and deltas, which LDA mixes. Use recipe=tri, mono or word."
    if settings.mapping:
        return "needs the cepstra as they are, and a mapping moves them. Drop the mapping."
    return None


@lru_cache(maxsize=1)
def _clean_model(vts: Vts, model: AcousticModel, frontend: Frontend | None) -> CleanModel:
    mixtures = model.mixtures
    if not isinstance(frontend, Mfcc | Etsi) or mixtures.gaussians.means.shape[1] != DIM:
        raise InputError("The model has adaptation=vts, but no MFCCs with deltas. Train it again.")
    silent = np.flatnonzero(model.tree.silent[mixtures.layout.states])
    weights = np.exp(mixtures.log_weights[silent])
    usual_noise = np.average(mixtures.gaussians.full_covariances(silent), 0, weights)
    mismatch = Mismatch(frontend.dct().astype(np.float32), vts.exponent)
    return CleanModel(mismatch, mixtures, usual_noise, vts.prior, frontend.cmvn != "none")


# EM's auxiliary function for compensated diagonal Gaussians, and its derivatives.


@dataclass(frozen=True, eq=False)
class NoiseAuxiliary:
    """Q = −½ Σ γ (log σy² + (y − μy)² / σy²). Arrays are (gaussians, 3, 13) unless stated."""

    expansion: Expansion
    stats: Stats
    """Of the noisy features."""

    @cached_property
    def value(self) -> float:
        variances = self.expansion.variances
        log_determinants = self.stats.counts @ np.log(variances).sum(axis=(1, 2))
        return -float(log_determinants + (self._residuals[1] / variances).sum(dtype=float)) / 2

    @cached_property
    def weights(self) -> Floats:
        """Σ γ / σy²"""
        return self.expansion.cast(self.stats.counts[:, None, None]) / self.expansion.variances

    @cached_property
    def scatters(self) -> Floats:
        """Σ γ (y − μy)² / σy⁴. Less `weights`, it is 2 ∂Q/∂σy²."""
        return self._residuals[1] / self.expansion.variances**2

    def gradients(self) -> tuple[Floats, Floats]:
        """Return ∂Q/∂μn and ∂Q/∂h, each (13,).

        They include the change in G, through which the deltas and variances also bear on the SNR.
        """
        at, mismatch = self.expansion, self.expansion.mismatch
        noise = at.cast(at.environment.variances)
        by_mean = self._residuals[0] / at.variances
        by_variance = (self.scatters - self.weights).mT
        by_jacobian = by_mean[:, 1:].mT @ at.clean_means[:, 1:]
        by_jacobian += at.jacobians * (by_variance @ at.clean_variances)
        by_jacobian -= at.noise_jacobians * (by_variance @ noise)
        by_share = by_jacobian.reshape(-1, CEPSTRA**2) @ mismatch.projectors.T
        by_interference = np.tensordot(by_variance, noise.T) / 2
        slopes = 2 * mismatch.phase * (1 - 2 * at.shares) / at.shares.shape[1]
        by_share += by_interference[:, None] * slopes
        by_ratio = mismatch.exponent * at.shares * (1 - at.shares) * by_share
        by_channel = np.tensordot(by_mean[:, 0], at.jacobians) + by_ratio.sum(0) @ mismatch.inverse
        return by_mean[:, 0].sum(axis=0) - by_channel, by_channel

    @cached_property
    def _residuals(self) -> tuple[Floats, Floats]:
        """Σ γ (y − μy) and Σ γ (y − μy)²."""
        means, sums = self.expansion.means, in_streams(self.stats.sums)
        first = sums - self.stats.counts[:, None, None] * means
        second = np.maximum(in_streams(self.stats.squares) - means * (sums + first), 0)
        return self.expansion.cast(first), self.expansion.cast(second)


# EM for one utterance's noise and channel (Li, Deng, Yu, Gong and Acero 2007).
#
# Removing a mean from the cepstra moves the noise and the channel by that mean, and nothing else.
# The start and the priors then come from the utterance itself, so that the estimates move likewise.

_QUIET, _LOUD = 0.15, 0.7
"""Quantiles of the level. Frames below the first start the noise, above the second the channel."""
_NOISE_PRIOR = 1.0
"""The frames that hold the noise at its start, which matters only where speech masks it."""
_VARIANCE_PRIOR = 100.0
"""The frames that hold the noise's variances at the usual ones."""
_HALVINGS = 4


class NoiseEstimator:
    """An utterance, and the diagonals of the clean Gaussians of the states that it may be in."""

    def __init__(self, clean: CleanModel, features: Floats, occupancies: Occupancies) -> None:
        layout = clean.mixtures.layout
        used = np.bincount(occupancies.states, minlength=len(layout.sizes)) > 0
        self._gaussians = np.flatnonzero(used[layout.states])
        self._clean, self._features, self._layout = clean, features, Layout.of(layout.sizes[used])
        self._occupancies = replace(occupancies, states=(np.cumsum(used) - 1)[occupancies.states])
        self._log_weights = clean.mixtures.log_weights[self._gaussians]
        self.start = self._start()

    def estimate(self, steps: int, environment: Environment | None = None) -> NoiseAuxiliary:
        """Take steps of EM. Return the last one's statistics, in the environment that it found."""
        expansion = self._clean.expansion(environment or self.start, self._gaussians)
        for _ in range(steps):
            found = self._with_variances(self._with_means(self._expect(expansion)))
            expansion = found.expansion
        return found

    def _expect(self, expansion: Expansion) -> NoiseAuxiliary:
        """Share each state's frames among its compensated Gaussians."""
        mixtures = Mixtures(self._layout, self._log_weights, expansion.diagonal())
        return NoiseAuxiliary(
            expansion, mixtures.accumulate(self._features, self._occupancies, False)
        )

    def _start(self) -> Environment:
        cepstra, occupancies = self._features[:, :CEPSTRA].astype(np.float64), self._occupancies
        quiet, loud = np.sort(cepstra[:, 0])[[int(q * len(cepstra)) for q in (_QUIET, _LOUD)]]
        means = self._clean.mixtures.gaussians.means[self._gaussians, :CEPSTRA]
        by_state = self._layout.state_totals(np.exp(self._log_weights)[:, None] * means)
        seen = cepstra[occupancies.frames]
        weights = occupancies.weights * (seen[:, 0] >= loud)
        channel = weights @ (seen - by_state[occupancies.states]) / max(weights.sum(), 1e-10)
        noise = cepstra[cepstra[:, 0] <= quiet].mean(axis=0)
        return Environment(noise, channel, in_streams(self._clean.usual_noise.diagonal()))

    def _with_means(self, old: NoiseAuxiliary) -> NoiseAuxiliary:
        """Take a Gauss-Newton step in noise and channel together, halved until Q rises.

        The curvature is Σ γ J' Σy⁻¹ J over the cepstra, where J = (I − G, G).
        """
        at, gradient = old.expansion, np.concatenate(old.gradients())
        centre, point = np.concatenate(self.start[:2]), np.concatenate(at.environment[:2])
        if not self._clean.mean_removed:
            centre[CEPSTRA + 1 :] = 0  # The channel may change the level, but is otherwise flat.
        prior = np.outer([_NOISE_PRIOR, self._clean.channel_prior], 1 / self.start.variances[0])
        prior = prior.ravel()
        rows = np.concatenate([at.noise_jacobians, at.jacobians], axis=2).reshape(-1, 2 * CEPSTRA)
        curvature = (rows.T * old.weights[:, 0].ravel()) @ rows + np.diag(prior)
        step = np.linalg.solve(curvature, gradient - prior * (point - centre))
        before = old.value - prior @ (point - centre) ** 2 / 2
        for _ in range(_HALVINGS):
            noise, channel = (point + step).reshape(2, CEPSTRA)
            environment = Environment(noise, channel, at.environment.variances)
            new = NoiseAuxiliary(replace(at, environment=environment), old.stats)
            if new.value - prior @ (point + step - centre) ** 2 / 2 >= before:
                return new
            step /= 2
        return old

    def _with_variances(self, old: NoiseAuxiliary) -> NoiseAuxiliary:
        """Multiply each of the noise's variances by the ratio of the two parts of ∂Q/∂σn².

        This is the update of Févotte, Bertin and Durrieu (2009), since σy² is linear in σn².
        """
        environment, squares = old.expansion.environment, old.expansion.noise_weights
        prior = _VARIANCE_PRIOR / environment.variances
        rise = (old.scatters @ squares).sum(axis=0) * environment.variances
        fall = (old.weights @ squares).sum(axis=0)
        variances = (rise + prior * self.start.variances) / (fall + prior)
        return NoiseAuxiliary(old.expansion.with_noise_variances(variances), old.stats)
