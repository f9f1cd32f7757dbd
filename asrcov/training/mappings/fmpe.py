"""Training fMPE's map of the features by MPE, while the model follows it by maximum likelihood."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_count, require_flag, require_number
from asrcov.gaussians import Backend, Diagonal, Occupancies
from asrcov.mappings.fmpe.mapping import Fmpe, FmpeGradient
from asrcov.recognizer.system import System
from asrcov.training.discriminative.criteria import Mpe
from asrcov.training.discriminative.objective import (
    LatticeObjective,
    Stopping,
    optimize,
    signed_posteriors,
)
from asrcov.training.discriminative.optimizers import Evaluation
from asrcov.training.mappings.indirect_gradient import IndirectGradient
from asrcov.training.mappings.interface import Mapping, TrainingData
from asrcov.training.ml.reestimation import regrow
from asrcov.training.passes import Note, Trained, refit
from asrcov.training.shards import Shard, sample_utterances, transform
from asrcov.training.stage import TrainingStage
from asrcov.training.workspace import Workspace
from asrcov.transforms import direct_gradient

_SAMPLE_FRAMES = 100_000
_FRAMES_PER_GAUSSIAN = 8000

State = tuple[Trained, Evaluation, float, bool]
"""The system, the criterion there, the learning rate, and whether the last step was undone."""


@dataclass(frozen=True, kw_only=True)
class FmpeTraining(Mapping):
    gaussians: int | None = None
    """How many regions shift the features. By default, one for each 80 seconds of speech."""
    iterations: int = 4
    gain: float = 0.03
    """The rise in accuracy a frame that the first step aims for, which sets the learning rate."""
    rebuild: bool = False
    """Whether to train with diagonal Gaussians, then grow new mixtures on the mapped features."""

    def __post_init__(self) -> None:
        require_count("mapping.gaussians", 1 if self.gaussians is None else self.gaussians, 1)
        require_count("mapping.iterations", self.iterations, 1)
        require_number("mapping.gain", self.gain, above=0)
        require_flag("mapping.rebuild", self.rebuild)

    def train(self, data: TrainingData) -> Fmpe:
        """Return the map that changes nothing, over regions that are fitted to the data."""
        sample = np.vstack(sample_utterances(data.shards, _SAMPLE_FRAMES))
        frames = sum(shard.frames for shard in data.shards)
        size = self.gaussians or int(np.clip(frames // _FRAMES_PER_GAUSSIAN, 4, 1024))
        return Fmpe.start(sample, size, data.seed)

    def stages(self, backend: Backend, backend_stages: list[TrainingStage]) -> list[TrainingStage]:
        inputs = {
            "self": replace(self, rebuild=False),
            "backend": Diagonal() if self.rebuild else backend,
        }
        fmpe = TrainingStage("fmpe", FmpeTraining.train_jointly, inputs, discriminative=True)
        if self.rebuild:
            return [fmpe, TrainingStage("rebuild", regrow), *backend_stages]
        return [*backend_stages, fmpe]

    def train_jointly(
        self,
        trained: Trained,
        lattice_files: list[Path],
        backend: Backend,
        stopping: Stopping,
        work: Workspace,
    ) -> Trained:
        start, sources, full = trained, trained.shards, backend.full_statistics

        def mapped(system: System, fmpe: Fmpe) -> Trained:
            def apply(shard: Shard) -> Floats:
                return fmpe.shifted(shard.features(), shard.speech().offsets)

            return Trained(replace(system, mapping=fmpe), transform(sources, apply, work))

        def evaluate(trained: Trained) -> Evaluation:
            return LatticeObjective(Mpe(), trained.shards, lattice_files, full, work)(
                trained.mixtures
            )

        def begin() -> State:
            fmpe = self.train(TrainingData(sources, start.mixtures, work.seed))
            system = replace(start.system, mapping=fmpe)
            return Trained(system, sources), evaluate(start), 0.0, False

        def step(state: State) -> State:
            trained, evaluation, rate, _ = state
            fmpe = _mapping(trained.system)
            gradient = fmpe_gradient(trained, sources, lattice_files, evaluation, backend, work)
            rate = rate or fmpe.rate_for(gradient, self.gain * evaluation.frames / evaluation.scale)
            moved = refit(mapped(trained.system, fmpe.stepped(gradient, rate)), backend, work)
            if (after := evaluate(moved)).value >= evaluation.value:
                return moved, after, rate, False
            return trained, evaluation, rate / 2, True

        def describe(state: State) -> tuple[System, Note]:
            trained, evaluation, _, undone = state
            note: Note = {"objective": evaluation.value / evaluation.frames}
            return trained.system, note | ({"rolled_back": "the objective fell"} if undone else {})

        system, notes = optimize(begin, step, describe, self.iterations, stopping, work)
        return replace(mapped(system, _mapping(system)), iterations=notes, counts=start.counts)


def fmpe_gradient(
    trained: Trained,
    sources: list[Shard],
    lattice_files: list[Path],
    evaluation: Evaluation,
    backend: Backend,
    work: Workspace,
) -> FmpeGradient:
    """Return the direct and indirect gradient of MPE, over the acoustic scale."""
    fmpe, mixtures = _mapping(trained.system), trained.mixtures
    tau = getattr(backend, "tau", 0.0)  # The M-step's smoothing, where it is a fixed number.
    tau = tau if isinstance(tau, int | float) else 0.0
    indirect = IndirectGradient.of(mixtures, evaluation.difference(), evaluation.ml, tau)

    def differentiate(shard: Shard) -> FmpeGradient:
        features, aligned = shard.features(), Occupancies.of_alignment(shard.alignment().states)
        _, signed = signed_posteriors(Mpe(), mixtures, features, lattice_files[shard.number])
        gradients = direct_gradient(mixtures, features, signed)
        gradients += indirect(features, mixtures.posteriors(features, aligned))
        return fmpe.gradient(sources[shard.number].features(), shard.speech().offsets, gradients)

    return work.executor.map_reduce(differentiate, trained.shards, "Differentiating")


def _mapping(system: System) -> Fmpe:
    assert isinstance(system.mapping, Fmpe)
    return system.mapping
