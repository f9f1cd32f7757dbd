"""A criterion on the training data, and the loop that raises one while dev improves."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from asrcov.base import Checked, Count, Floats, InputError, Positive, archive
from asrcov.gaussians import Backend, Mixtures, Occupancies, Posteriors, Stats
from asrcov.recognizer import System
from asrcov.training.lattices import DENOMINATOR_SEARCH, TrainingLattices, make_lattices
from asrcov.training.optimization import (
    Evaluation,
    Optimizer,
    OptimizerState,
    Problem,
    initial_state,
    reevaluated,
    take_step,
)
from asrcov.training.passes import Note, Trained
from asrcov.training.shards import Shard, Workspace

# What every criterion has.


@dataclass(frozen=True, kw_only=True)
class Criterion(Checked, group="criterion"):
    """A function of the arcs' costs, to be maximised."""

    iterations: Count | None = None
    """The most steps; by default, until dev stops improving. The best on dev is kept."""
    acoustic_scale: Positive = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        if (kind := type(self)).objective is Criterion.objective and kind.weigh is Criterion.weigh:
            raise InputError(f"The criterion {kind.__name__} has no method `objective`. Add one.")

    def objective(self, lattices: TrainingLattices, costs: Floats) -> tuple[float, Floats]:
        """Return the criterion, and its derivative in each arc's log-probability, `-costs`.

        costs: (arcs,) of the denominator, with the acoustic scale applied. So is the derivative.
        """
        return self.weigh(lattices, costs)

    def weigh(self, contest: TrainingLattices, costs: Floats) -> tuple[float, Floats]:
        """`objective` under its other public name. A subclass defines either."""
        return self.objective(contest, costs)


log = logging.getLogger(__name__)

State = TypeVar("State")
Carried = tuple[State | None, System | None, tuple[Note, ...]]
"""The latest state, the best system so far, and the notes."""

_LEAST_OCCUPANCY = 1e-5
_PATIENCE = 4
"""With no number of steps given, training ends after so many without a lower WER on dev."""
_MOST_STEPS = 40
_LATTICE_STEPS = 4
"""After so many steps, lattices lack the errors that the system now makes."""


@dataclass(frozen=True)
class Stopping:
    """Which iteration to keep: that with the lowest `dev_wer`, or else a number chosen before."""

    dev_wer: Callable[[System], float] | None = None
    iteration: int | None = None


def signed_posteriors(
    criterion: Criterion, mixtures: Mixtures, features: Floats, lattice_file: Path
) -> tuple[float, Posteriors]:
    """Return the criterion, and its derivative in each scaled log-density at each frame."""
    lattices: TrainingLattices = archive.view(lattice_file)
    emissions = lattices.along_arcs(
        mixtures.score_pairs(features, lattices.frames, lattices.states)
    )
    acoustic = criterion.acoustic_scale * (lattices.denominator.acoustic_costs - emissions)
    value, weights = criterion.weigh(lattices, lattices.denominator.graph_costs + acoustic)
    weights = lattices.occupancies(weights)
    kept = np.abs(weights) > _LEAST_OCCUPANCY
    occupancies = Occupancies(lattices.frames[kept], lattices.states[kept], weights[kept])
    return value, mixtures.posteriors(features, occupancies)


@dataclass(frozen=True)
class LatticeObjective:
    """The optimisers' view of a criterion. A batch is a shard."""

    criterion: Criterion
    shards: list[Shard]
    lattice_files: list[Path]
    full: bool
    work: Workspace

    @property
    def batches(self) -> int:
        return len(self.shards)

    def __call__(self, mixtures: Mixtures, batch: int | None = None) -> Evaluation:
        criterion, lattice_files, full = self.criterion, self.lattice_files, self.full

        def evaluate(shard: Shard) -> Evaluation:
            features, aligned = shard.features(), Occupancies.of_alignment(shard.alignment().states)
            value, signed = signed_posteriors(
                criterion, mixtures, features, lattice_files[shard.number]
            )
            sides = []
            for kept in (signed.weights > 0, signed.weights < 0):
                side = signed.frames[kept], signed.gaussians[kept], np.abs(signed.weights[kept])
                sides.append(Stats.of(mixtures.layout, features, Posteriors(*side), full))
            ml = mixtures.accumulate(features, aligned, full)
            scale = criterion.acoustic_scale
            return Evaluation(value, sides[0], sides[1], ml, scale, len(aligned.frames))

        shards = self.shards if batch is None else [self.shards[batch]]
        return self.work.executor.map_reduce(evaluate, shards, "Rescoring lattices")


def optimize(
    start: Callable[[], State],
    step: Callable[[State], State],
    describe: Callable[[State], tuple[System, Note]],
    iterations: int | None,
    stopping: Stopping,
    work: Workspace,
    renew: Callable[[State], State] | None = None,
) -> tuple[System, tuple[Note, ...]]:
    """Take steps, and return the system to keep and every iteration's note. One is "chosen".

    With no number of `iterations`, go on while dev improves, and `renew` the state's lattices at
    fixed steps, so that a run which is told the chosen iteration repeats the same schedule.
    """

    def judged(carried: Carried[State], iteration: int) -> Carried[State]:
        state, best, notes = carried
        stale = iterations is None and iteration > 1 and (iteration - 1) % _LATTICE_STEPS == 0
        renewed: Note = {}
        if renew and stale and state is not None:
            state, renewed = renew(state), {"new_lattices": 1}
        state = start() if state is None else step(state)
        system, note = describe(state)
        note |= renewed
        if stopping.dev_wer:
            note["dev_wer"] = wer = stopping.dev_wer(system)
        if not stopping.dev_wer or all(wer <= float(old["dev_wer"]) for old in notes):
            notes = tuple(old | {"chosen": 0} for old in notes)
            best, note = system, note | {"chosen": 1}
        shown = (f"{k} {v:.5g}" if isinstance(v, float) else f"{k} {v}" for k, v in note.items())
        log.info("Iteration %d: %s", iteration, ", ".join(shown))
        return state, best, (*notes, {"chosen": 0} | note)

    def finished(carried: Carried[State]) -> bool:
        wers = [float(note["dev_wer"]) for note in carried[2] if "dev_wer" in note]
        return iterations is None and bool(wers) and len(wers) - wers.index(min(wers)) > _PATIENCE

    last = (iterations or _MOST_STEPS) if stopping.iteration is None else stopping.iteration
    carried: Carried[State] = (None, None, ())
    _, best, notes = work.iterate("optimize", carried, last + 1, judged, finished)
    assert best is not None, "The first iteration is always a candidate."
    return best, notes


def chosen_iteration(trained: Trained) -> int:
    """Return how many steps `optimize` took to reach the system that it kept."""
    return [note["chosen"] for note in trained.iterations].index(1)


def train_discriminatively(
    trained: Trained,
    lattice_files: list[Path],
    criterion: Criterion,
    optimizer: Optimizer,
    backend: Backend,
    stopping: Stopping,
    work: Workspace,
) -> Trained:
    """Raise a criterion by changing the mixtures."""
    objective = LatticeObjective(
        criterion, trained.shards, lattice_files, backend.full_statistics, work
    )
    problem = Problem(objective, backend, trained.mixtures, seed=work.seed)
    Progress = tuple[OptimizerState, list[Path]]

    def on(files: list[Path]) -> Problem:
        problem.objective = replace(objective, lattice_files=files)
        return problem

    def step(progress: Progress) -> Progress:
        state, files = progress
        return take_step(optimizer, on(files), state), files

    def renew(progress: Progress) -> Progress:
        state = progress[0]
        files = make_lattices(trained.with_mixtures(state.mixtures), DENOMINATOR_SEARCH, work)
        return reevaluated(on(files), state), files

    def describe(progress: Progress) -> tuple[System, Note]:
        state = progress[0]
        value = state.evaluation.value / state.evaluation.frames
        note: Note = {
            "objective": value,
            "steepness": state.steepness,
            "passes": state.passes,
        }
        return trained.system.with_mixtures(state.mixtures), note | state.notes

    system, notes = optimize(
        lambda: (initial_state(problem), lattice_files),
        step,
        describe,
        criterion.iterations,
        stopping,
        work,
        renew,
    )
    return replace(trained, system=system, iterations=notes)
