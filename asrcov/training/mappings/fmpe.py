"""Training fMPE's map of the features by a criterion, while the model follows it by ML."""

from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_choice, require_count, require_flag, require_number
from asrcov.gaussians import Backend, Diagonal, Occupancies
from asrcov.gaussians.backends.structured import with_chosen_tau
from asrcov.mappings.fmpe.mapping import Fmpe, FmpeGradient
from asrcov.recognizer.system import System
from asrcov.training.discriminative.criteria import Criterion, Mce, Mmi, Mpe
from asrcov.training.discriminative.lattices import DENOMINATOR_SEARCH, make_lattices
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
_CRITERIA = {"mpe": Mpe(), "mmi": Mmi(), "bmmi": Mmi(boost=0.1), "mce": Mce()}

State = tuple[Trained, list[Path], Evaluation, float, bool]
"""The system, lattices, the criterion there, the learning rate, and whether a step was undone."""


@dataclass(frozen=True, kw_only=True)
class FmpeTraining(Mapping):
    gaussians: int | None = None
    """How many regions shift the features. By default, one for each 80 seconds of speech."""
    criterion: Criterion | str | None = None
    """One of mpe, mmi, bmmi and mce. By default, the run's criterion, or MPE if that is ML."""
    iterations: int | None = None
    """The most steps; by default, until dev stops improving. The best on dev is kept."""
    gain: float = 0.03
    """The rise in accuracy a frame that a first step of MPE would aim for. It sets the rate."""
    rebuild: bool = False
    """Whether to train with diagonal Gaussians, then grow new mixtures on the mapped features."""

    def __post_init__(self) -> None:
        for key in ("gaussians", "iterations"):
            if getattr(self, key) is not None:
                require_count(f"mapping.{key}", getattr(self, key), 1)
        if self.criterion is not None and not hasattr(self.criterion, "weigh"):
            require_choice("mapping.criterion", self.criterion, _CRITERIA)
        require_number("mapping.gain", self.gain, above=0)
        require_flag("mapping.rebuild", self.rebuild)

    def _for_criterion(self, criterion: Criterion | None) -> "FmpeTraining":
        """Return the settings in a run whose model is trained by this criterion."""
        if self.criterion or not criterion:
            return self
        own = copy(criterion)  # The model's steps must not enter this stage's key.
        object.__setattr__(own, "iterations", None)
        return replace(self, criterion=own)

    @property
    def _criterion(self) -> Criterion:
        given = self.criterion or "mpe"
        return _CRITERIA[given] if isinstance(given, str) else given

    def train(self, data: TrainingData) -> Fmpe:
        """Return the map that changes nothing, over regions that are fitted to the data."""
        sample = np.vstack(sample_utterances(data.shards, _SAMPLE_FRAMES, data.seed))
        frames = sum(shard.frames for shard in data.shards)
        size = self.gaussians or int(np.clip(frames // _FRAMES_PER_GAUSSIAN, 4, 1024))
        return Fmpe.start(sample, size, data.seed)

    def stages(
        self, backend: Backend, criterion: Criterion | None, backend_stages: list[TrainingStage]
    ) -> list[TrainingStage]:
        inputs = {
            "self": replace(
                self, criterion=self._for_criterion(criterion)._criterion, rebuild=False
            ),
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
        criterion = self._criterion

        def mapped(system: System, fmpe: Fmpe) -> Trained:
            def apply(shard: Shard) -> Floats:
                return fmpe.shifted(shard.features(), shard.speech().offsets)

            return Trained(replace(system, mapping=fmpe), transform(sources, apply, work))

        def evaluate(trained: Trained, files: list[Path], by: Criterion = criterion) -> Evaluation:
            return LatticeObjective(by, trained.shards, files, full, work)(trained.mixtures)

        def begin() -> State:
            fmpe = self.train(TrainingData(sources, start.mixtures, work.seed))
            trained = Trained(replace(start.system, mapping=fmpe), sources)
            return trained, lattice_files, evaluate(start, lattice_files), 0.0, False

        def first_rate(trained: Trained, gradient: FmpeGradient, evaluation: Evaluation) -> float:
            """A step does not depend on the criterion's units, so MPE's rate suits them all."""
            if type(criterion) is not Mpe:
                mpe = Mpe(acoustic_scale=criterion.acoustic_scale)
                evaluation = evaluate(trained, lattice_files, mpe)
                gradient = fmpe_gradient(
                    trained, sources, lattice_files, mpe, evaluation, backend, work
                )
            gain = self.gain * evaluation.frames / evaluation.scale
            return _mapping(trained.system).rate_for(gradient, gain)

        def step(state: State) -> State:
            trained, files, evaluation, rate, _ = state
            gradient = fmpe_gradient(trained, sources, files, criterion, evaluation, backend, work)
            rate = rate or first_rate(trained, gradient, evaluation)
            fmpe = _mapping(trained.system).stepped(gradient, rate)
            moved = refit(mapped(trained.system, fmpe), backend, work)
            if (after := evaluate(moved, files)).value >= evaluation.value:
                return moved, files, after, rate, False
            return trained, files, evaluation, rate / 2, True

        def renew(state: State) -> State:
            trained, _, _, rate, undone = state
            files = make_lattices(trained, DENOMINATOR_SEARCH, work)
            return trained, files, evaluate(trained, files), rate, undone

        def describe(state: State) -> tuple[System, Note]:
            trained, _, evaluation, _, undone = state
            note: Note = {"objective": evaluation.value / evaluation.frames}
            return trained.system, note | ({"rolled_back": "the objective fell"} if undone else {})

        system, notes = optimize(begin, step, describe, self.iterations, stopping, work, renew)
        return replace(mapped(system, _mapping(system)), iterations=notes, counts=start.counts)


def fmpe_gradient(
    trained: Trained,
    sources: list[Shard],
    lattice_files: list[Path],
    criterion: Criterion,
    evaluation: Evaluation,
    backend: Backend,
    work: Workspace,
) -> FmpeGradient:
    """Return the direct and indirect gradient of a criterion, over the acoustic scale."""
    fmpe, mixtures = _mapping(trained.system), trained.mixtures
    tau = getattr(with_chosen_tau(backend, evaluation.ml, mixtures.gaussians), "tau", 0.0)
    tau = tau if isinstance(tau, int | float) else 0.0  # A user's backend may mean something else.
    indirect = IndirectGradient.of(mixtures, evaluation.difference(), evaluation.ml, tau)

    def differentiate(shard: Shard) -> FmpeGradient:
        features, aligned = shard.features(), Occupancies.of_alignment(shard.alignment().states)
        _, signed = signed_posteriors(criterion, mixtures, features, lattice_files[shard.number])
        gradients = direct_gradient(mixtures, features, signed)
        gradients += indirect(features, mixtures.posteriors(features, aligned))
        return fmpe.gradient(sources[shard.number].features(), shard.speech().offsets, gradients)

    return work.executor.map_reduce(differentiate, trained.shards, "Differentiating")


def _mapping(system: System) -> Fmpe:
    assert isinstance(system.mapping, Fmpe)
    return system.mapping
