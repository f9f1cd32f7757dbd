"""The five stochastic vector mappings (SVM, which here is not a support vector machine).

They are those of Zhu and Huo, "A maximum likelihood approach to unsupervised online adaptation of
stochastic vector mapping function for robust speech recognition" (2007). Each is y + Wξ, with one W
per environment. The input ξ holds the frame, if the form has a matrix, and its region weights.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from annotated_types import Le

from asrcov.base import (
    Checked,
    Conditions,
    Count,
    Floats,
    InputError,
    Ints,
    Positive,
    Sums,
    counted,
    offsets_of,
    stored,
)
from asrcov.gaussians import Backend, Mixtures, Occupancies, Posteriors
from asrcov.methods.criteria.mce import Mce
from asrcov.recognizer import FeatureMap, System
from asrcov.training import Criterion, Mapping, Shard, Stopping, Trained, TrainingStage, Workspace
from asrcov.training.discriminative import optimize, signed_posteriors
from asrcov.training.mapping import TrainingData, with_mapping
from asrcov.training.passes import Note, align, refit
from asrcov.training.shards import sample_utterances
from asrcov.transforms import PackedGaussians, direct_gradient
from asrcov.transforms.auxiliary import Auxiliary, UndeterminedError
from asrcov.transforms.clustering import DiagonalGmm, k_means, standardised
from asrcov.transforms.fmllr import region_shifts

# Classes of acoustic conditions, found by clustering whole utterances.

_REASSIGNMENTS = 3


@stored("environments")
@dataclass(frozen=True, eq=False)
class Environments:
    """One mixture per environment. Its components are the regions of a vector mapping."""

    regions: tuple[DiagonalGmm, ...]

    @classmethod
    def train(
        cls, utterances: Sequence[Floats], count: int = 8, components: int = 32, seed: int = 0
    ) -> "Environments":
        """Cluster utterances by their means and variances, then by likelihood."""
        if count < 1 or components < 1:
            sizes = f"{counted(count, 'environment')} of {counted(components, 'region')}"
            problem = f"A mapping cannot have {sizes}."
            raise InputError(f"{problem} Give 1 or more of each.")
        utterances = [features for features in utterances if len(features)]
        if not utterances:
            raise InputError("There are no frames to find environments in. Give training audio.")
        random = np.random.default_rng(seed)

        def fit(labels: Ints) -> "Environments":
            groups = (np.flatnonzero(labels == label) for label in np.unique(labels))
            pools = (np.concatenate([utterances[index] for index in group]) for group in groups)
            return cls(tuple(DiagonalGmm.fit(pool, components, random) for pool in pools))

        # One scale for a feature's mean and deviation, so that the means of deltas weigh little.
        ends = np.cumsum([len(features) for features in utterances])
        scaled = np.split(standardised(np.concatenate(utterances)), ends[:-1])
        summaries = np.array([np.append(one.mean(axis=0), one.std(axis=0)) for one in scaled])
        environments = fit(k_means(summaries, count, random))
        for _ in range(_REASSIGNMENTS):
            environments = fit(np.array([environments.select(one) for one in utterances]))
        if (found := len(environments.regions)) < count:
            logging.getLogger(__name__).warning(
                "The training utterances fall into only %d of %d environments.", found, count
            )
        return environments

    def select(self, features: Floats) -> int:
        """Return the environment under which an utterance is most likely."""
        return int(np.argmax([each.log_likelihoods(features).sum() for each in self.regions]))

    def invariants(self) -> Conditions:
        yield len({regions.means.shape for regions in self.regions}) == 1


# The statistics of a stochastic vector mapping, and the update of one environment.

_LEAST_FRAMES = 0.2
"""A region with less than this counts as empty. Soft weights are never quite zero."""

_DAMPING = 2e-4
"""Shortens a step along inputs that nearly repeat others. It cannot lower the likelihood."""


@dataclass(frozen=True, eq=False)
class MappingStats:
    """The auxiliary function of each environment that has been seen."""

    auxiliaries: dict[int, Auxiliary]

    def __add__(self, other: "MappingStats") -> "MappingStats":
        ours, theirs = self.auxiliaries, other.auxiliaries
        both = {key: ours[key] + theirs[key] for key in ours if key in theirs}
        return MappingStats(ours | theirs | both)


@dataclass(frozen=True, eq=False)
class MappingGradient(Sums):
    """Sums over frames of a gradient and of its absolute value, shaped like the parameters."""

    total: Floats
    magnitude: Floats


def ml_update(
    parameters: Floats,
    matrix_columns: int,
    auxiliary: Auxiliary,
    prior: float,
    matrix_prior: float | None,
) -> Floats:
    """Return the joint optimum of the matrix and all biases, as (d, inputs).

    The priors, in frames, are centred on `parameters`. Empty regions keep their biases, and the
    matrix is kept if it has no prior or if the data does not determine it.
    """
    if auxiliary.count < _LEAST_FRAMES:
        return parameters
    energies = auxiliary.energies()
    frames, regions = np.hsplit(energies / auxiliary.count, [matrix_columns])
    precisions = regions.sum(axis=1, keepdims=True)
    counts = auxiliary.count * (regions / precisions).max(axis=0)
    biases = matrix_columns + np.flatnonzero(counts >= _LEAST_FRAMES)
    ridge = _DAMPING * energies
    ridge[:, matrix_columns:] += prior * precisions
    if matrix_columns and matrix_prior is not None:
        ridge[:, :matrix_columns] += matrix_prior * frames
        matrix = np.eye(matrix_columns) + parameters[:, :matrix_columns]
        free = np.append(np.arange(matrix_columns), biases)
        with suppress(UndeterminedError):
            return parameters + auxiliary.maximise(free, ridge, matrix)
    return parameters + auxiliary.maximise(biases, ridge) if len(biases) else parameters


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


# Training a stochastic vector mapping together with the HMMs (Zhu and Huo 2007, section 2).

_SAMPLE_FRAMES = 200_000
_MCE_STEPS = 6


@dataclass(frozen=True, kw_only=True)
class Svm(Checked, Mapping, group="mapping"):
    """A stochastic vector mapping, which is not a support vector machine."""

    form: Annotated[Count, Le(5)]
    environments: Count = 8
    components: Count = 32
    iterations: Count = 1
    """More fit the training conditions more closely, and do worse in any other."""
    criterion: Literal["ml", "mce"] = "ml"
    """With "mce", the mapping alone is then trained further by that criterion."""
    step: Positive = 0.03
    """The most that one MCE step moves a bias, in standard deviations."""

    def train(self, data: TrainingData) -> VectorMapping:
        """Return the map that changes nothing, over the environments that the data falls into."""
        sample = sample_utterances(data.shards, _SAMPLE_FRAMES, data.seed)
        environments = Environments.train(sample, self.environments, self.components, data.seed)
        return VectorMapping.identity(self.form, environments)

    def stages(
        self, backend: Backend, criterion: Criterion | None, backend_stages: list[TrainingStage]
    ) -> list[TrainingStage]:
        inputs = {"self": replace(self, criterion="ml"), "backend": backend}
        stages = [*backend_stages, TrainingStage("svm", Svm.train_jointly, inputs)]
        mce = TrainingStage("svm_mce", Svm.train_mce, {"self": self}, discriminative=True)
        return [*stages, mce] if self.criterion == "mce" else stages

    def train_jointly(self, trained: Trained, backend: Backend, work: Workspace) -> Trained:
        """Update the mapping and the HMMs in turn, by maximum likelihood."""
        sources = trained.shards
        start = self.train(TrainingData(sources, trained.mixtures, work.seed))

        def step(trained: Trained, _: int) -> Trained:
            mapping, mixtures = trained.system.mapping or start, trained.mixtures
            assert isinstance(mapping, VectorMapping)

            def accumulate(shard: Shard) -> MappingStats:
                views, states = _views(mapping, sources[shard.number]), shard.alignment().states
                posteriors = [
                    mixtures.posteriors(view.features, Occupancies.of_alignment(states[span]))
                    for view, span in zip(views, shard.speech().utterances(), strict=True)
                ]
                return mapping.statistics(mixtures, views, posteriors)

            stats = work.executor.map_reduce(accumulate, trained.shards, "Accumulating")
            updated = mapping.reestimate(stats)
            trained = refit(with_mapping(trained, updated, work), backend, work)
            *earlier, note = trained.iterations
            objective = float(note["objective"]) + _log_determinant(updated, stats)
            trained = replace(trained, iterations=(*earlier, note | {"objective": objective}))
            return align(trained, work)

        return work.iterate("mapping", replace(trained, iterations=()), self.iterations, step)

    def train_mce(
        self, trained: Trained, lattice_files: list[Path], stopping: Stopping, work: Workspace
    ) -> Trained:
        """Raise the MCE criterion in the mapping's parameters, halving the step after a fall."""
        mixtures, start = trained.mixtures, trained.system.mapping
        sources = trained.unmapped or trained.shards
        assert isinstance(start, VectorMapping)
        State = tuple[VectorMapping, float, Floats, Floats, float]

        def visit(mapping: VectorMapping, length: float) -> State:
            mce = mce_gradient(mapping, mixtures, sources, lattice_files, work)
            return mapping, mce.value, mce.gradient.total, mce.gradient.magnitude, length

        def step(state: State) -> State:
            mapping, value, total, magnitude, length = state
            moved = visit(mapping.stepped(MappingGradient(total, magnitude), length), length)
            return moved if moved[1] >= value else (mapping, value, total, magnitude, length / 2)

        def describe(state: State) -> tuple[System, Note]:
            note: Note = {"objective": state[1] / trained.frames, "step": state[4]}
            return replace(trained.system, mapping=state[0]), note

        system, notes = optimize(
            lambda: visit(start, self.step), step, describe, _MCE_STEPS, stopping, work
        )
        assert isinstance(system.mapping, VectorMapping)
        return replace(with_mapping(trained, system.mapping, work), iterations=notes)


@dataclass(frozen=True)
class MceGradient(Sums):
    """A criterion's value, and its gradient in a mapping's parameters."""

    value: float
    gradient: MappingGradient


def mce_gradient(
    mapping: VectorMapping,
    mixtures: Mixtures,
    sources: list[Shard],
    lattice_files: list[Path],
    work: Workspace,
) -> MceGradient:
    """Return MCE on the mapped features, and its gradient over the acoustic scale."""

    def differentiate(shard: Shard) -> MceGradient:
        views = _views(mapping, shard)
        features = np.vstack([view.features for view in views])
        value, signed = signed_posteriors(Mce(), mixtures, features, lattice_files[shard.number])
        gradients = np.split(
            direct_gradient(mixtures, features, signed), shard.speech().offsets[1:-1]
        )
        return MceGradient(value, reduce(add, map(MappedUtterance.gradient, views, gradients)))

    return work.executor.map_reduce(differentiate, sources, "Rescoring lattices")


def _log_determinant(mapping: VectorMapping, stats: MappingStats) -> float:
    """Return the mean Jacobian term of the frames that gave these statistics."""
    size, counts = mapping.matrix_columns, [each.count for each in stats.auxiliaries.values()]
    matrices = np.eye(size) + mapping.parameters[list(stats.auxiliaries), :size, :size]
    return float(np.average(np.linalg.slogdet(matrices).logabsdet, weights=counts))


def _views(mapping: VectorMapping, source: Shard) -> list[MappedUtterance]:
    features = source.features()
    return [mapping.view(features[span]) for span in source.speech().utterances()]
