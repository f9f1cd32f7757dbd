from dataclasses import replace

import numpy as np
import pytest

from asrcov.base.records import decode, encode
from asrcov.gaussians import Diagonal, Posteriors, Stats
from asrcov.methods.backends.full import Full
from asrcov.methods.mappings.fmpe import Fmpe, IndirectGradient
from asrcov.transforms import direct_gradient

OFFSETS = np.array([0, 3, 3, 250, 600])
TAU = 30.0


def random_fmpe(world, features):
    fmpe = Fmpe.start(features, gaussians=6)
    projection = 0.02 * world.random.normal(size=fmpe.projection.shape)
    return replace(fmpe, projection=projection.astype(np.float32))


class Problem:
    """A signed sum of log-densities, under the ML model of the features themselves."""

    def __init__(self, world):
        self.world = world
        self.features, posteriors = world.sample(600)
        self.ml = world.soften(posteriors)
        self.signed = Posteriors(
            posteriors.frames, posteriors.gaussians, world.random.normal(size=600)
        )

    def stats(self, features, posteriors):
        return Stats.of(self.world.mixtures.layout, features, posteriors, self.world.full)

    def model(self, features):
        floor = {"variance_floor": 1e-6}
        backend = Full(tau=TAU, **floor) if self.world.full else Diagonal(**floor)
        return self.world.mixtures.reestimate(backend, self.stats(features, self.ml))

    def objective(self, features):
        return self.world.objective(features, self.signed, self.model(features).gaussians)

    def gradients(self, features):
        model, ml_stats = self.model(features), self.stats(features, self.ml)
        indirect = IndirectGradient.of(model, self.stats(features, self.signed), ml_stats, TAU)
        return direct_gradient(model, features, self.signed), indirect(features, self.ml)


def test_the_start_changes_nothing_and_is_stored(world):
    features, arrays = world.sample(600)[0], []
    fmpe = decode(encode(Fmpe.start(features, gaussians=6), arrays), arrays)
    np.testing.assert_array_equal(fmpe.shifted(features, OFFSETS), features)
    assert fmpe.shifted(features[:0], np.array([0, 0])).shape == (0, 4)
    with pytest.raises(ValueError, match="Offsets"):
        fmpe.shifted(features[:10], OFFSETS)


def test_the_map_matches_a_dense_computation(world):
    features = world.sample(17000)[0]  # Two blocks.
    fmpe, offsets = random_fmpe(world, features), np.array([0, 2, 2, 16500, 16700, 17000])
    regions = fmpe.regions
    gaps = (features[:, None] - regions.means) / np.sqrt(regions.variances)
    joint = regions.weights * np.exp(-(gaps**2 + np.log(regions.variances)).sum(axis=2) / 2)
    joint *= joint >= np.sort(joint)[:, -2:-1]
    posteriors = joint / joint.sum(axis=1, keepdims=True)
    inputs = (
        np.dstack([gaps, np.full(joint.shape, 5)]) * (posteriors * (posteriors > 0.01))[..., None]
    )
    parts = np.tensordot(inputs, fmpe.projection, 2).reshape(-1, 9, 4)
    firsts, ends = (np.repeat(edges, np.diff(offsets)) for edges in (offsets[:-1], offsets[1:]))
    expected = np.float64(features)
    contexts = [[0], [-1], [1], [-2, -3], [2, 3], [-4, -5], [4, 5], [-6, -7, -8], [6, 7, 8]]
    for part, lags in enumerate(contexts):
        for lag in lags:
            expected += parts[np.clip(np.arange(17000) + lag, firsts, ends - 1), part] / len(lags)
    np.testing.assert_allclose(fmpe.shifted(features, offsets), expected, atol=1e-4)


def test_the_gradients_of_a_global_shift_cancel(world):
    problem = Problem(world)
    direct, indirect = (each.sum(axis=0) for each in problem.gradients(problem.features))
    assert np.abs(direct).max() > 5
    np.testing.assert_allclose(indirect, -direct, atol=2e-3)


def test_the_feature_gradient_matches_finite_differences(world, slope):
    problem = Problem(world)
    direct, indirect = problem.gradients(problem.features)
    direction = indirect / indirect.std()
    expected = slope(lambda step: problem.objective(problem.features + step * direction), 3e-3)
    assert np.sum((direct + indirect) * direction) == pytest.approx(expected, rel=1e-3)
    assert np.sum(direct * direction) != pytest.approx(expected, rel=0.1)


def test_a_step_gains_what_the_gradient_predicts(world, slope):
    problem = Problem(world)
    features, fmpe = problem.features, random_fmpe(world, problem.features)
    gradients = sum(problem.gradients(fmpe.shifted(features, OFFSETS)))
    gradient = fmpe.gradient(features[:250], OFFSETS[:-1], gradients[:250])
    gradient += fmpe.gradient(features[250:], np.array([0, 350]), gradients[250:])
    assert np.all(np.abs(gradient.total) <= gradient.magnitude)
    assert gradient.counts.sum() == pytest.approx(600, rel=0.01)

    def objective(gain):
        stepped = fmpe.stepped(gradient, fmpe.rate_for(gradient, gain))
        return problem.objective(stepped.shifted(features, OFFSETS))

    assert slope(objective, 0.5) == pytest.approx(1, rel=2e-3)
