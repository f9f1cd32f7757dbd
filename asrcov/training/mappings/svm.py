"""Training a stochastic vector mapping together with the HMMs (Zhu and Huo 2007, section 2)."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_choice, require_count, require_number
from asrcov.base.errors import InputError
from asrcov.gaussians import Backend, Mixtures, Occupancies
from asrcov.mappings.svm.environments import Environments
from asrcov.mappings.svm.mapping import MappedUtterance, VectorMapping
from asrcov.mappings.svm.updates import MappingGradient, MappingStats
from asrcov.recognizer.system import System
from asrcov.training.discriminative.criteria import Criterion, Mce
from asrcov.training.discriminative.objective import Stopping, optimize, signed_posteriors
from asrcov.training.mappings.interface import Mapping, TrainingData, with_mapping
from asrcov.training.passes import Note, Trained, align, refit
from asrcov.training.shards import Shard, sample_utterances
from asrcov.training.stage import TrainingStage
from asrcov.training.workspace import Workspace
from asrcov.transforms import direct_gradient

_SAMPLE_FRAMES = 200_000
_MCE_STEPS = 6


@dataclass(frozen=True, kw_only=True)
class Svm(Mapping):
    """A stochastic vector mapping, which is not a support vector machine."""

    form: int
    environments: int = 8
    components: int = 32
    iterations: int = 1
    """More fit the training conditions more closely, and do worse in any other."""
    criterion: str = "ml"
    """With "mce", the mapping alone is then trained further by that criterion."""
    step: float = 0.03
    """The most that one MCE step moves a bias, in standard deviations."""

    def __post_init__(self) -> None:
        for key in ("form", "environments", "components", "iterations"):
            require_count(f"mapping.{key}", getattr(self, key), 1)
        require_number("mapping.step", self.step, above=0)
        if self.form > 5:
            raise InputError(f"mapping.form is {self.form}. There are five: give 1 to 5.")
        require_choice("mapping.criterion", self.criterion, ("ml", "mce"))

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
class MceGradient:
    """A criterion's value, and its gradient in a mapping's parameters."""

    value: float
    gradient: MappingGradient

    def __add__(self, other: "MceGradient") -> "MceGradient":
        return MceGradient(self.value + other.value, self.gradient + other.gradient)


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
