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
from asrcov.training.criteria import Mce
from asrcov.training.objective import Stopping, climb, signed_posteriors
from asrcov.training.passes import Note, Trained, align, refit
from asrcov.training.shards import Shard, sample_utterances, transform
from asrcov.training.system import System
from asrcov.training.workspace import Workspace
from asrcov.transforms import (
    Environments,
    MappedUtterance,
    MappingGradient,
    MappingStats,
    VectorMapping,
    direct_gradient,
)

_SAMPLE_FRAMES = 200_000


@dataclass(frozen=True, kw_only=True)
class Svm:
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

    def train(self, trained: Trained, backend: Backend, work: Workspace) -> Trained:
        """Update the mapping and the HMMs in turn, by maximum likelihood."""
        sample, sources = sample_utterances(trained.shards, _SAMPLE_FRAMES), trained.shards
        environments = Environments.train(sample, self.environments, self.components, work.seed)

        def step(trained: Trained, _: int) -> Trained:
            mapping, mixtures = trained.system.mapping, trained.mixtures
            if not isinstance(mapping, VectorMapping):
                mapping = VectorMapping.identity(self.form, environments)

            def accumulate(shard: Shard) -> MappingStats:
                views, states = _views(mapping, sources[shard.number]), shard.alignment().states
                posteriors = [
                    mixtures.posteriors(view.features, Occupancies.of_alignment(states[span]))
                    for view, span in zip(views, shard.speech().utterances(), strict=True)
                ]
                return mapping.statistics(mixtures, views, posteriors)

            stats = work.executor.map_reduce(accumulate, trained.shards, "Accumulating")
            updated = mapping.reestimate(stats)
            trained = refit(_mapped(trained, updated, sources, work), backend, work)
            *earlier, note = trained.iterations
            objective = float(note["objective"]) + _log_determinant(updated, stats)
            trained = replace(trained, iterations=(*earlier, note | {"objective": objective}))
            return align(trained, work)

        return work.iterate("mapping", replace(trained, iterations=()), self.iterations, step)

    def sharpen(
        self,
        trained: Trained,
        sources: list[Shard],
        contests: list[Path],
        stopping: Stopping,
        work: Workspace,
    ) -> Trained:
        """Climb the MCE criterion in the mapping's parameters, halving the step after a fall."""
        mixtures, start = trained.mixtures, trained.system.mapping
        assert isinstance(start, VectorMapping)
        State = tuple[VectorMapping, float, Floats, Floats, float]

        def visit(mapping: VectorMapping, length: float) -> State:
            slope = mce_slope(mapping, mixtures, sources, contests, work)
            return mapping, slope.value, slope.gradient.total, slope.gradient.magnitude, length

        def step(state: State) -> State:
            mapping, value, total, magnitude, length = state
            moved = visit(mapping.stepped(MappingGradient(total, magnitude), length), length)
            return moved if moved[1] >= value else (mapping, value, total, magnitude, length / 2)

        def describe(state: State) -> tuple[System, Note]:
            note: Note = {"objective": state[1] / trained.frames, "step": state[4]}
            return replace(trained.system, mapping=state[0]), note

        system, notes = climb(
            lambda: visit(start, self.step), step, describe, Mce().iterations, stopping, work
        )
        assert isinstance(system.mapping, VectorMapping)
        return replace(_mapped(trained, system.mapping, sources, work), iterations=notes)


@dataclass(frozen=True)
class Slope:
    """A criterion's value, and its gradient in a mapping's parameters."""

    value: float
    gradient: MappingGradient

    def __add__(self, other: "Slope") -> "Slope":
        return Slope(self.value + other.value, self.gradient + other.gradient)


def mce_slope(
    mapping: VectorMapping,
    mixtures: Mixtures,
    sources: list[Shard],
    contests: list[Path],
    work: Workspace,
) -> Slope:
    """Return MCE on the mapped features, and its gradient over the acoustic scale."""

    def differentiate(shard: Shard) -> Slope:
        views = _views(mapping, shard)
        features = np.vstack([view.features for view in views])
        value, signed = signed_posteriors(Mce(), mixtures, features, contests[shard.number])
        slopes = np.split(direct_gradient(mixtures, features, signed), shard.speech().offsets[1:-1])
        return Slope(value, reduce(add, map(MappedUtterance.gradient, views, slopes)))

    return work.executor.map_reduce(differentiate, sources, "Rescoring lattices")


def _log_determinant(mapping: VectorMapping, stats: MappingStats) -> float:
    """Return the mean Jacobian term of the frames that gave these statistics."""
    size, counts = mapping.matrix_columns, [each.count for each in stats.auxiliaries.values()]
    matrices = np.eye(size) + mapping.parameters[list(stats.auxiliaries), :size, :size]
    return float(np.average(np.linalg.slogdet(matrices).logabsdet, weights=counts))


def _views(mapping: VectorMapping, source: Shard) -> list[MappedUtterance]:
    features = source.features()
    return [mapping.view(features[span]) for span in source.speech().utterances()]


def _mapped(
    trained: Trained, mapping: VectorMapping, sources: list[Shard], work: Workspace
) -> Trained:
    def apply(shard: Shard) -> Floats:
        return np.vstack([view.features for view in _views(mapping, sources[shard.number])])

    system = replace(trained.system, mapping=mapping)
    return replace(trained, system=system, shards=transform(trained.shards, apply, work))
