"""The five stochastic vector mappings (SVM, which here is not a support vector machine).

They are those of Zhu and Huo, "A maximum likelihood approach to unsupervised online adaptation of
stochastic vector mapping function for robust speech recognition" (2007). Each is y + Wξ, with one W
per environment. The input ξ holds the frame, if the form has a matrix, and its region weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats, offsets_of
from asrcov.base.errors import InputError
from asrcov.base.invariants import Conditions
from asrcov.base.records import stored
from asrcov.gaussians import Mixtures, Posteriors
from asrcov.mappings.interface import FeatureMap
from asrcov.mappings.svm.environments import Environments
from asrcov.mappings.svm.updates import MappingGradient, MappingStats, ml_update
from asrcov.transforms.auxiliary import Auxiliary
from asrcov.transforms.feature_gradients import PackedGaussians, direct_gradient
from asrcov.transforms.fmllr import region_shifts

_WITH_MATRIX, _WITH_SOFT_REGIONS, _WITHOUT_REGIONS = (3, 4, 5), (1, 4), (3,)

_MATRIX_FRAMES = 500.0
"""An environment with fewer training frames keeps its matrix."""


@stored("vector_mapping")
@dataclass(frozen=True, eq=False)
class VectorMapping(FeatureMap):
    """A trained mapping: equations 1, 3, 5, 6 and 7 are forms 1 to 5."""

    form: int
    environments: Environments
    parameters: Floats
    """(environments, d, inputs) A − I, if the form has it, then each region's bias."""

    @classmethod
    def identity(cls, form: int, environments: Environments) -> "VectorMapping":
        """Return the mapping that changes nothing, from which training starts."""
        if form not in range(1, 6):
            raise InputError(f"There is no stochastic vector mapping {form}. Use svm1 to svm5.")
        regions, dimension = environments.regions[0].means.shape
        inputs = dimension * (form in _WITH_MATRIX) + (1 if form in _WITHOUT_REGIONS else regions)
        return cls(form, environments, np.zeros((len(environments.regions), dimension, inputs)))

    @property
    def matrix_columns(self) -> int:
        """How many inputs come before the region weights."""
        return self.parameters.shape[1] if self.form in _WITH_MATRIX else 0

    def apply(self, features: Floats) -> tuple[Floats, float]:
        view = self.view(features)
        return view.features, view.log_determinant

    @property
    def multiply_adds(self) -> int:
        """Every environment's regions are scored, and one's parameters are applied."""
        return self.parameter_count - self.parameters[1:].size

    def view(self, features: Floats) -> "MappedUtterance":
        """Map one (frames, d) utterance, with the parameters of its likeliest environment.

        y becomes Ay + Σ_k w_k b_k. A is the identity in forms 1 and 2. The weights w are the
        regions' posteriors (equation 2), or one for the likeliest region (equation 4).
        """
        environment = self.environments.select(features)
        regions = self.environments.regions[environment]
        inputs = np.zeros((len(features), self.parameters.shape[2]), np.float32)
        frames, weights = np.hsplit(inputs, [self.matrix_columns])
        frames[:] = (features - regions.centre)[:, : self.matrix_columns]
        if self.form in _WITHOUT_REGIONS:
            weights[:] = 1
        elif self.form in _WITH_SOFT_REGIONS:
            weights[:] = regions.posteriors(features)  # Equation 2
        else:
            weights[np.arange(len(features)), regions.scores(features).argmax(axis=1)] = 1
        return MappedUtterance(self, environment, features, inputs, self.parameters[environment])

    def statistics(
        self,
        mixtures: Mixtures,
        views: Sequence["MappedUtterance"],
        posteriors: Sequence[Posteriors],
    ) -> MappingStats:
        """Return the sum of the views' statistics. One call for many is far cheaper."""
        packed, auxiliaries = PackedGaussians.of(mixtures), {}
        for environment in sorted({view.environment for view in views}):
            chosen = [index for index, view in enumerate(views) if view.environment == environment]
            starts = offsets_of([len(views[index].source) for index in chosen])
            joined = Posteriors(
                np.concatenate([posteriors[i].frames + starts[n] for n, i in enumerate(chosen)]),
                np.concatenate([posteriors[index].gaussians for index in chosen]),
                np.concatenate([posteriors[index].weights for index in chosen]),
            )
            features = np.concatenate([views[index].features for index in chosen])
            inputs = np.concatenate([views[index].inputs for index in chosen])
            gradients = direct_gradient(mixtures, features, joined)
            auxiliaries[environment] = Auxiliary.of(packed, inputs, joined, gradients)
        return MappingStats(auxiliaries)

    def reestimate(self, stats: MappingStats) -> "VectorMapping":
        """Return the ML update, Jacobian included, from the statistics of this mapping's views."""
        parameters = np.array(self.parameters)
        for environment, auxiliary in stats.auxiliaries.items():
            matrix_prior = 0.0 if auxiliary.count >= _MATRIX_FRAMES else None
            parameters[environment] = ml_update(
                parameters[environment], self.matrix_columns, auxiliary, 0.0, matrix_prior
            )
        return replace(self, parameters=parameters)

    def stepped(self, gradient: MappingGradient, step: float) -> "VectorMapping":
        """Add step · σ Σg / Σ|g| to each bias, for its frames' gradients g and deviation σ."""
        moves = step * gradient.total / np.maximum(gradient.magnitude, 1e-30)
        for move, regions in zip(moves, self.environments.regions, strict=True):
            variances = regions.weights @ (
                regions.variances + (regions.means - regions.centre) ** 2
            )
            move *= regions.deviations[:, None]
            # A row of the matrix then moves its feature about as far as a bias does.
            move[:, : self.matrix_columns] /= np.sqrt(len(move) * variances[: self.matrix_columns])
        return replace(self, parameters=self.parameters + moves)

    def invariants(self) -> Conditions:
        yield self.parameters.shape == self.identity(self.form, self.environments).parameters.shape


@dataclass(frozen=True, eq=False)
class MappedUtterance:
    """An utterance under a mapping's parameters, or under its own adapted ones."""

    mapping: VectorMapping
    environment: int
    source: Floats
    """(frames, d) The features before the mapping."""
    inputs: Floats
    """(frames, inputs)"""
    parameters: Floats
    """(d, inputs)"""

    @cached_property
    def features(self) -> Floats:
        """(frames, d) The mapped features, in float32."""
        shifts = self.inputs @ self.parameters.T.astype(np.float32)
        return np.asarray(self.source + shifts, np.float32)

    @property
    def log_determinant(self) -> float:
        """The Jacobian term of one frame's log-likelihood."""
        size = self.mapping.matrix_columns
        return float(np.linalg.slogdet(np.eye(size) + self.parameters[:size, :size]).logabsdet)

    def adapted(
        self,
        mixtures: Mixtures,
        posteriors: Posteriors,
        prior: float = 0.0,
        matrix_prior: float | None = None,
    ) -> "MappedUtterance":
        """Return one cycle of online adaptation, which always starts from the trained parameters.

        `prior` is the weight, in frames, that holds each bias at its trained value. The matrix is
        adapted only if `matrix_prior` gives it such a weight too.
        """
        if not (prior >= 0 and (matrix_prior is None or matrix_prior >= 0)):
            raise InputError("A prior of online adaptation is negative. Give 0 or more frames.")
        trained = replace(self, parameters=self.mapping.parameters[self.environment])
        first = self.mapping.matrix_columns
        if self.mapping.form in _WITH_SOFT_REGIONS or (first and matrix_prior is not None):
            stats = self.mapping.statistics(mixtures, [trained], [posteriors])
            auxiliary = stats.auxiliaries[self.environment]
            parameters = ml_update(trained.parameters, first, auxiliary, prior, matrix_prior)
        else:  # Equations 9 and 11: nothing couples the regions.
            weights, parameters = self.inputs[:, first:], np.array(trained.parameters)
            regions, count = weights.argmax(axis=1), weights.shape[1]
            shifts = region_shifts(mixtures, trained.features, posteriors, regions, count, prior)
            parameters[:, first:] += shifts.T
        return replace(self, parameters=parameters)

    def gradient(self, feature_gradients: Floats) -> MappingGradient:
        """Return ∂F/∂W = Σ_t (∂F/∂x_t) ξ_t', given the (frames, d) gradient in mapped features."""
        total, magnitude = np.zeros((2, *self.mapping.parameters.shape))
        total[self.environment] = feature_gradients.T @ self.inputs
        magnitude[self.environment] = np.abs(feature_gradients).T @ np.abs(self.inputs)
        return MappingGradient(total, magnitude)
