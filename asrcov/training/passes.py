"""A system with its training data, and the passes over that data that every recipe uses."""

import logging
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np

from asrcov.base import Floats, InputError, Sums, offsets_of, stored
from asrcov.gaussians import Backend, Mixtures, Occupancies, Posteriors, Stats, count_floors
from asrcov.hmm import Alignment, Transitions
from asrcov.hmm.model import STAYS
from asrcov.parallel import sharing_threads
from asrcov.recognizer import System
from asrcov.search import Aligner, GraphCompiler, forward_backward
from asrcov.training.full_statistics import full_stats
from asrcov.training.shards import Shard, Workspace

log = logging.getLogger(__name__)

Sum = TypeVar("Sum")
Note = dict[str, float | str]


@stored("trained")
@dataclass(frozen=True, eq=False)
class Trained:
    """A system, the shards in its own features and states, and the record of the latest stage."""

    system: System
    shards: list[Shard]
    iterations: tuple[Note, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)
    """Of floors applied and of fallbacks taken."""
    unmapped: list[Shard] | None = None
    """The shards before the system's mapping, where a later stage needs them."""

    @property
    def mixtures(self) -> Mixtures:
        return self.system.model.mixtures

    @property
    def frames(self) -> int:
        return sum(shard.frames for shard in self.shards)

    def with_mixtures(self, mixtures: Mixtures) -> "Trained":
        return replace(self, system=self.system.with_mixtures(mixtures))

    def noting(self, **note: float | str) -> "Trained":
        return replace(self, iterations=(*self.iterations, note))

    def unaligned(self) -> list[str]:
        """Return the ids of the utterances that no path fits."""
        ids = []
        for shard in self.shards:
            speech, states = shard.speech(), shard.alignment().states
            spans = zip(speech.ids, speech.utterances(), strict=True)
            ids += [name for name, span in spans if not (states[span][:1] >= 0).any()]
        return ids


@dataclass(frozen=True, eq=False)
class Expectations(Sums):
    """The E-step's sums: for the Gaussians, and how often each state was entered."""

    stats: Stats
    visits: Floats


def align(
    trained: Trained, work: Workspace, stride: int = 1, compiler: GraphCompiler | None = None
) -> Trained:
    """Align every utterance, or one in `stride`. A compiler used before has its graphs ready."""
    aligner = Aligner(trained.system.model, compiler or trained.system.compiler())
    folder, seed = work.folder, work.seed

    def align_shard(shard: Shard) -> Shard:
        speech, features = shard.speech(), shard.features()
        labels = Alignment.missing(shard.frames).labels
        utterances = list(zip(speech.transcripts, speech.utterances(), strict=True))
        first = seed % max(min(stride, len(utterances)), 1)
        for words, span in utterances[first::stride]:
            if path := aligner.path(features[span], words):
                labels[span] = path.alignment.labels
        return shard.with_alignment(Alignment(labels), folder)

    return replace(trained, shards=work.executor.map(align_shard, trained.shards, "Aligning"))


def viterbi_expectations(trained: Trained, work: Workspace, full: bool = False) -> Expectations:
    """Return the sums along the shards' alignments."""
    model = trained.system.model

    def count_visits(shard: Shard) -> Floats:
        alignment = shard.alignment()
        left = alignment.states[(alignment.marks != STAYS) & (alignment.labels >= 0)]
        return np.bincount(left, minlength=len(model.tree)).astype(float)

    def expect(shard: Shard) -> Expectations:
        occupancies = Occupancies.of_alignment(shard.alignment().states)
        stats = model.mixtures.accumulate(shard.features(), occupancies, full=False)
        return Expectations(stats, count_visits(shard))

    if full:
        visits = work.executor.map_reduce(count_visits, trained.shards)
        stats = full_stats(model.mixtures, trained.shards, work)
    else:
        sums = work.executor.map_reduce(expect, trained.shards, "Accumulating")
        stats, visits = sums.stats, sums.visits
    stay, leave = model.transitions.costs.T
    moves = (stats.layout.state_totals(stats.counts) - visits) @ stay + visits @ leave
    return Expectations(replace(stats, log_likelihood=stats.log_likelihood - moves), visits)


def baum_welch_expectations(
    trained: Trained, work: Workspace, compiler: GraphCompiler, full: bool = False
) -> Expectations:
    """Return the sums over all paths through the transcripts."""
    model = trained.system.model

    def expect(shard: Shard) -> Expectations:
        speech, features = shard.speech(), shard.features()
        alike = defaultdict(list)
        for words, span in zip(speech.transcripts, speech.utterances(), strict=True):
            alike[words].append(np.arange(span.start, span.stop))
        parts, visits, log_likelihood = [], np.zeros(len(model.tree)), 0.0
        for words, spans in alike.items():
            graph, frames = compiler.utterance(words), np.concatenate(spans)
            scores = model.mixtures.score(features[frames], graph.states)
            offsets = offsets_of([len(span) for span in spans])
            found = forward_backward(graph, model.transitions, scores, offsets)
            own = Occupancies.of_shares(found.occupancies, graph.states)
            parts.append((frames[own.frames], own.states, own.weights))
            visits[graph.states] += found.visits
            log_likelihood += found.log_likelihoods[np.isfinite(found.log_likelihoods)].sum()
        occupancies = Occupancies(*map(np.concatenate, zip(*parts, strict=True)))
        stats = model.mixtures.accumulate(features, occupancies, full)
        return Expectations(replace(stats, log_likelihood=log_likelihood), visits)

    return work.executor.map_reduce(expect, trained.shards, "Accumulating")


def maximise(trained: Trained, expectations: Expectations, backend: Backend) -> Trained:
    """Return the M-step's system, noting the log-likelihood per frame of the one before."""
    stats, model = expectations.stats, trained.system.model
    if not (frames := stats.counts.sum()) > 0:
        raise InputError(
            "No training utterance fits its transcript. Check that the transcripts belong to the "
            "audio, and that each phone or word has at least 10 ms for each of its states."
        )
    model = replace(
        model,
        mixtures=model.mixtures.reestimate(backend, stats),
        transitions=Transitions.estimate(
            stats.layout.state_totals(stats.counts), expectations.visits
        ),
    )
    objective = float(stats.log_likelihood / frames + trained.system.projection.log_determinant)
    log.debug("%d Gaussians, log-likelihood %.3f a frame", len(stats.counts), objective)
    trained = replace(trained, system=replace(trained.system, model=model))
    trained = replace(trained, counts=trained.counts | count_floors(stats))
    return trained.noting(objective=objective, gaussians=len(stats.counts))


def refit(trained: Trained, backend: Backend, work: Workspace) -> Trained:
    """Take one EM step on the present alignments."""
    expectations = viterbi_expectations(trained, work, backend.full_statistics)
    with sharing_threads(work.executor):
        return maximise(trained, expectations, backend)


def sum_over_alignments(
    trained: Trained, work: Workspace, function: Callable[[Shard, Posteriors], Sum], step: int = 1
) -> Sum:
    """Return the sum of a function of each shard and its posteriors, at one frame in `step`."""
    mixtures = trained.mixtures

    def visit(shard: Shard) -> Sum:
        occupancies = Occupancies.of_alignment(shard.alignment().states).thinned(step)
        return function(shard, mixtures.posteriors(shard.features(), occupancies, rough=True))

    return work.executor.map_reduce(visit, trained.shards, "Accumulating")


# A step of training as a choice describes it, for the planner to put in the cache.


@dataclass(frozen=True)
class TrainingStage:
    """`function(trained=, work=, **inputs)`, where `trained` is the value of the stage before."""

    name: str
    function: Callable[..., Trained]
    inputs: dict[str, Any] = field(default_factory=dict)
    """With the name, these make the cache's key, so they hold every setting that matters."""
    discriminative: bool = False
    """Whether the function also takes `lattice_files`, and a `stopping` rule from dev."""


@runtime_checkable
class StagedBackend(Protocol):
    """A backend that is more than an M-step. It is trained last, from the diagonal system."""

    def final_stage(self) -> TrainingStage:
        """Return the stage that makes new mixtures, for the same tree, features and alignments."""
