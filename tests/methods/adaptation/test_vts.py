"""VTS against simulated noise: energies are added band by band, frame by frame."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.fft import dct
from scipy.stats import multivariate_normal, norm

from asrcov import InputError, Recognizer, choice, train
from asrcov.frontend import Mfcc, add_deltas
from asrcov.gaussians import DiagonalGaussians, Layout, Mixtures, Occupancies, Posteriors, Stats
from asrcov.methods.adaptation.vts import (
    CleanModel,
    Environment,
    Expansion,
    Mismatch,
    NoiseAuxiliary,
    NoiseEstimator,
    Vts,
    in_streams,
)
from asrcov.methods.backends.full import FullGaussians
from asrcov.recognizer.decoding import project
from asrcov.scoring import count_errors

DCT = dct(np.eye(23), norm="ortho", axis=0)[:13] * np.linspace(1, 4, 13)[:, None]
SCALES = np.linalg.norm(DCT, axis=1)
"""The deviations of the cepstra, if each band's log energy has a deviation of 1."""
STATES = 12


def mixed(speech, noise, channel, exponent=1.0):
    """Return noisy (frames, 39) features. Deltas are derivatives in time, by differences."""

    def cepstra(x, n):
        bands = [exponent * np.linalg.lstsq(DCT, v.T)[0] for v in (x + channel, n)]
        return (DCT @ np.logaddexp(*bands)).T / exponent

    (x, *x_deltas), (n, *n_deltas) = np.hsplit(speech, 3), np.hsplit(noise, 3)
    static, pairs = cepstra(x, n), zip(x_deltas, n_deltas, strict=True)
    return np.hstack(
        [static, *((cepstra(x + a / 1e6, n + b / 1e6) - static) * 1e6 for a, b in pairs)]
    )


def correlated(random, deviation, count):
    roots = np.eye(39) + 0.15 * random.normal(size=(count, 39, 39))
    roots *= deviation * np.tile(SCALES, 3)[:, None] / np.linalg.norm(roots, axis=2, keepdims=True)
    return roots @ roots.mT


def clean_model(random, full=False, deviation=0.25, exponent=1.0, phase=0.0):
    """Return a Gaussian for each state. The first is silence, and the others rise in level."""
    means = np.tile(SCALES, 3) * random.normal(size=(STATES, 39)) * np.repeat([1.5, 0.2, 0.2], 13)
    means[:, 0] = [-60, *np.linspace(-8, 20, STATES - 1)]
    covariances = correlated(random, deviation, STATES + 1)
    if full:
        gaussians = FullGaussians.from_moments(means, covariances[1:])
    else:
        covariances *= np.eye(39)
        gaussians = DiagonalGaussians(means, covariances[1:].diagonal(0, 1, 2))
    mixtures = Mixtures(Layout.of([1] * STATES), np.zeros(STATES), gaussians)
    return CleanModel(Mismatch(DCT, exponent, phase), mixtures, covariances[0], 1.0, True)


def planted(random, clean):
    noise, channel = SCALES * random.normal(size=(2, 13)) * [[1], [0.5]]
    variances = in_streams(clean.usual_noise.diagonal()) * random.uniform(0.5, 2, (3, 13))
    return Environment(noise, channel, variances)


def heard(random, clean, environment, states):
    roots = np.linalg.cholesky(clean.mixtures.gaussians.full_covariances())
    speech, draws = clean.mixtures.gaussians.means[states], random.normal(size=(2, len(states), 39))
    for state in set(states):
        speech[states == state] += draws[0, states == state] @ roots[state].T
    noise = draws[1] @ np.linalg.cholesky(clean.noise_covariance(environment)).T
    noise[:, :13] += environment.noise
    return mixed(speech, noise, environment.channel, clean.mismatch.exponent).astype(np.float32)


@pytest.fixture
def random():
    return np.random.default_rng(3)


@pytest.mark.parametrize(("full", "exponent"), [(False, 1.0), (True, 1.0), (True, 0.5)])
def test_compensated_gaussians_are_those_of_monte_carlo(random, full, exponent):
    clean = clean_model(random, full, deviation=0.05, exponent=exponent)
    environment = planted(random, clean)
    noisy = clean.compensated(environment).gaussians
    assert isinstance(noisy, FullGaussians) == full
    for state in (0, 4, STATES - 1):  # Noise alone, as loud as the speech, and far below it.
        frames = np.float64(heard(random, clean, environment, np.full(6000, state)))
        deviations, compared = frames.std(axis=0), np.ones((39, 39)) if full else np.eye(39)
        assert np.abs((frames.mean(axis=0) - noisy.means[state]) / deviations).max() < 0.1
        errors = (np.cov(frames.T) - noisy.full_covariances()[state]) * compared
        assert np.abs(errors / np.outer(deviations, deviations)).max() < 0.1


def test_compensated_full_gaussians_score_as_scipy_does(random):
    clean = clean_model(random, full=True, phase=1.0)
    environment = planted(random, clean)
    features, noisy = (
        heard(random, clean, environment, np.arange(STATES)),
        clean.compensated(environment),
    )
    pairs = zip(noisy.gaussians.means, np.float64(noisy.gaussians.covariances()), strict=True)
    expected = np.transpose([multivariate_normal(*pair).logpdf(features) for pair in pairs])
    np.testing.assert_allclose(noisy.score(features), expected, rtol=1e-3, atol=0.1)


def test_the_jacobians_are_those_of_finite_differences(random):
    clean = clean_model(random)
    environment, steps = planted(random, clean), 1e-5 * np.eye(13, 39)
    expansion = clean.expansion(environment, slice(None))
    speech = np.tile(clean.mixtures.gaussians.means[4], (13, 1))
    noise = np.tile(np.pad(environment.noise, (0, 26)), (13, 1))
    for jacobian, (dx, dn) in [
        (expansion.jacobians[4], (steps, 0)),
        (expansion.noise_jacobians[4], (0, steps)),
    ]:
        up, down = (mixed(speech + s * dx, noise + s * dn, environment.channel) for s in (1, -1))
        np.testing.assert_allclose(jacobian, (up - down)[:, :13].T / 2e-5, atol=1e-6)


def test_the_gradients_are_those_of_finite_differences(random):
    clean, states = clean_model(random, exponent=0.7, phase=1.0), np.arange(120) % STATES
    features = heard(random, clean, planted(random, clean), states)
    posteriors = Posteriors(np.arange(120), states, np.ones(120))
    stats = Stats.of(clean.mixtures.layout, features, posteriors, full=False)
    at = clean.expansion(planted(random, clean), slice(None))
    by_noise, by_channel = NoiseAuxiliary(at, stats).gradients()

    def likelihood(expansion):
        noisy = expansion.diagonal()
        return norm.logpdf(features, noisy.means[states], np.sqrt(noisy.variances[states])).sum()

    def moved(name, change):
        value = getattr(at.environment, name) + change
        return replace(at, environment=at.environment._replace(**{name: value}))

    constant = features.size * np.log(2 * np.pi) / 2
    assert NoiseAuxiliary(at, stats).value - constant == pytest.approx(likelihood(at))
    gradients = {"noise": by_noise, "channel": by_channel}
    for name, gradient in gradients.items():
        step = 1e-6 * random.normal(size=gradient.shape)
        change = (likelihood(moved(name, step)) - likelihood(moved(name, -step))) / 2
        assert np.vdot(gradient, step) == pytest.approx(change, rel=1e-5), name


def utterance(random, clean, environment, frames):
    states = np.where(random.random(frames) < 0.3, 0, random.integers(1, STATES, frames))
    return heard(random, clean, environment, states), states


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_em_finds_a_planted_noise_and_channel(random, precision):
    clean = replace(clean_model(random), mismatch=Mismatch(precision(DCT), phase=0.0))
    truth = planted(random, clean)
    features, states = utterance(random, clean, truth, 3000)
    estimator = NoiseEstimator(clean, features, Occupancies.of_alignment(states))
    far = Environment(truth.noise - 2 * SCALES, 0 * SCALES, 4 * estimator.start.variances)
    values = [estimator.estimate(steps, far).value for steps in (1, 2, 3, 4)]
    assert values == sorted(values)
    for found in (estimator.estimate(3), estimator.estimate(10, far)):
        noise, channel, variances = found.expansion.environment
        np.testing.assert_allclose(noise / SCALES, truth.noise / SCALES, atol=0.06)
        np.testing.assert_allclose(channel / SCALES, truth.channel / SCALES, atol=0.06)
        np.testing.assert_allclose(variances, truth.variances, rtol=0.2)


def test_removing_a_mean_moves_the_model_by_that_mean_alone(random):
    clean = clean_model(random)
    features, states = utterance(random, clean, planted(random, clean), 80)
    mean, models = np.pad(features[:, :13].mean(axis=0) + 5, (0, 26)), []
    for values in (features, features - mean):
        found = NoiseEstimator(clean, values, Occupancies.of_alignment(states)).estimate(3)
        models.append(clean.compensated(found.expansion.environment).gaussians)
    np.testing.assert_allclose(models[0].means - mean, models[1].means, atol=1e-3)
    np.testing.assert_allclose(models[0].variances, models[1].variances, rtol=1e-3)


@pytest.mark.parametrize("frames", [1, 2, 300])
@pytest.mark.parametrize("state", [0, STATES - 1])
def test_a_constant_signal_of_any_length_gives_a_sound_model(random, frames, state):
    clean, occupancies = clean_model(random), Occupancies.of_alignment(np.full(frames, state))
    features = np.tile(np.float32(300 * np.eye(1, 39)), (frames, 1))
    found = NoiseEstimator(clean, features, occupancies).estimate(3)
    assert np.isfinite(clean.compensated(found.expansion.environment).score(features)).all()


def test_the_mismatch_matrix_is_the_front_ends(random):
    """Two sounds of different colour: their sum's mean cepstrum follows from theirs."""
    frontend, (white, other) = Mfcc(sample_rate=8000), random.normal(size=(2, 40000))
    signals = np.float32([white, np.convolve(other, [1, 0.7], "same")])
    x, n, y = (c.mean(axis=0) for c in frontend.cepstra([*signals, signals.sum(axis=0)]))
    clean = replace(clean_model(random), mismatch=Mismatch(frontend.dct()))
    at = clean.expansion(Environment(n, 0 * n, np.ones((3, 13))), slice(1))
    predicted = replace(at, clean_means=in_streams(np.pad(x, (0, 26)))[None]).means[0, 0]
    assert np.linalg.norm(predicted - y) < 0.1 * min(np.linalg.norm(y - x), np.linalg.norm(y - n))


def test_the_sum_of_two_noises_varies_as_much_as_either(random):
    """Without the phase's share, the expansion would give half of that."""
    frontend, signals = Mfcc(sample_rate=8000), np.float32(random.normal(size=(2, 80000)))
    x, n, y = (add_deltas(c, [0, len(c)]) for c in frontend.cepstra([*signals, sum(signals)]))
    (means, variances), noise = in_streams(np.array([x.mean(0), x.var(0)])), in_streams(n.var(0))
    environment = Environment(n.mean(0)[:13], np.zeros(13), noise)
    at = Expansion(Mismatch(frontend.dct()), means[None], variances[None], environment)
    assert np.mean(at.variances.ravel() / y.var(0)) == pytest.approx(1, abs=0.05)
    full = at.covariances(np.diag(variances.ravel())[None], np.diag(noise.ravel()))
    np.testing.assert_allclose(full[0].diagonal(), at.variances.ravel(), rtol=1e-4)


def test_the_prior_holds_the_channel_flat_unless_a_mean_was_removed(random):
    clean = replace(clean_model(random), channel_prior=1e8)
    features, states = utterance(random, clean, planted(random, clean), 80)
    for removed in (False, True):
        model = replace(clean, mean_removed=removed)
        estimator = NoiseEstimator(model, features, Occupancies.of_alignment(states))
        channel = estimator.estimate(2).expansion.environment.channel
        np.testing.assert_allclose(channel[1:], removed * estimator.start.channel[1:], atol=0.01)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"frontend": "plp"}, "log mel energies.*Use frontend=mfcc"),
        ({"frontend": {"normalize_variance": True}}, "Drop frontend.normalize_variance"),
        ({"recipe": "sat"}, "LDA mixes. Use recipe=tri"),
        ({"recipe": "lda_mllt"}, "LDA mixes"),
        ({"mapping": "svm2"}, "Drop the mapping"),
    ],
)
def test_a_system_that_cannot_be_served_is_refused_before_its_data_is_read(settings, reason):
    with pytest.raises(InputError, match=f"adaptation=vts .*{reason}"):
        train("no such folder", **{"recipe": "mono", "adaptation": "vts"} | settings)


@pytest.fixture(scope="module")
def compensating(mono_model, tmp_path_factory):
    model, path = Recognizer.load(mono_model).model, tmp_path_factory.mktemp("vts") / "model"
    adaptation = choice("adaptation", "vts")
    Recognizer(replace(model, adaptation=adaptation, unadapted_weights=model.weights)).save(path)
    return Recognizer.load(path)


def test_a_saved_model_of_clean_speech_holds_up_in_noise(compensating, mono_model, random):
    errors, plain = np.zeros(2), Recognizer.load(mono_model)
    for spoken in choice("corpus", "demo", fraction=0.3).folds()[0].dev[:8]:
        samples = spoken.audio.read(8000)
        samples = samples + 0.3 * samples.std() * random.normal(size=len(samples))
        for index, recognizer in enumerate((plain, compensating)):
            words = recognizer.transcribe(samples, 8000).text.split()
            errors[index] += count_errors(spoken.words, words).errors
    assert errors[1] < 0.6 * errors[0]
    assert not compensating.transcribe(np.zeros(8000), 8000).words


def test_matching_raises_the_likelihood_under_the_compensated_model(compensating, random):
    model, spoken = compensating.model, choice("corpus", "demo", fraction=0.3).folds()[0].dev[0]
    samples, decoding = spoken.audio.read(8000), model.decoding_pass()
    samples = np.float32(samples + 0.3 * samples.std() * random.normal(size=len(samples)))
    utterances = project(model.system, [part.values for part in model.frontend([samples])])
    latest, fits = [decoding.decode(utterances[0])], {}
    occupancies = decoding.occupancies(latest)
    for prior in (None, 100.0):
        (adapted,) = Vts(matching_prior=prior).adapt(utterances, latest, decoding)
        stats = adapted.mixtures.accumulate(adapted.features, occupancies, full=False)
        fits[prior] = stats.log_likelihood / stats.counts.sum() + adapted.log_jacobian
        assert np.array_equal(adapted.features, utterances[0].features) == (prior is None)
    assert fits[100.0] > fits[None] + 0.1


def test_enrolment_is_refused_with_the_reason(compensating, random):
    with pytest.raises(InputError, match="enrolment would hide the cepstra"):
        compensating.adapt([random.normal(size=8000)], sample_rate=8000)
