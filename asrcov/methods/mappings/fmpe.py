"""fMPE: a shift of each frame, trained on a discriminative criterion.

The method is that of Povey et al., "fMPE: discriminatively trained features for speech recognition"
(2005), with the offset features and context expansion of Povey, "Improvements to fMPE for
discriminative training of features" (2005).
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from asrcov.base import (
    Checked,
    Conditions,
    Count,
    Floats,
    InputError,
    Ints,
    Positive,
    Sums,
    contiguous,
    require,
    stored,
)
from asrcov.base.compiled import kernel
from asrcov.gaussians import Backend, Diagonal, Mixtures, Occupancies, Posteriors, Stats
from asrcov.methods.backends.full import with_chosen_tau
from asrcov.methods.criteria.mce import Mce
from asrcov.methods.criteria.mmi import Mmi
from asrcov.methods.criteria.mpe import Mpe
from asrcov.recognizer import FeatureMap, System
from asrcov.training import (
    Criterion,
    Mapping,
    Shard,
    Stopping,
    Trained,
    TrainingStage,
    Workspace,
    make_lattices,
)
from asrcov.training.discriminative import LatticeObjective, optimize, signed_posteriors
from asrcov.training.lattices import DENOMINATOR_SEARCH
from asrcov.training.mapping import TrainingData
from asrcov.training.optimization import Evaluation
from asrcov.training.passes import Note, refit
from asrcov.training.reestimation import regrow
from asrcov.training.shards import sample_utterances, transform
from asrcov.transforms import PackedGaussians, direct_gradient
from asrcov.transforms.clustering import DiagonalGmm
from asrcov.transforms.feature_gradients import blend

CONTEXTS = ((0,), (-1,), (1,), (-2, -3), (2, 3), (-4, -5), (4, 5), (-6, -7, -8), (6, 7, 8))
"""Each part of the projection's output is averaged over the frames at these distances."""

_TAPS = np.array([(part, lag) for part, lags in enumerate(CONTEXTS) for lag in lags])
_TAP_WEIGHTS = np.array([1 / len(CONTEXTS[part]) for part, _ in _TAPS], np.float32)

_POSTERIOR_SCALE = 5.0
"""The weight of a region's posterior beside its d offsets."""

_BLOCK_FRAMES = 16384


@dataclass(frozen=True, eq=False)
class FmpeGradient(Sums):
    """Sums over frames of the gradient's terms, and of their absolute values."""

    total: Floats
    magnitude: Floats
    counts: Floats
    """(regions,) The frames that each region has seen."""


@stored("fmpe")
@dataclass(frozen=True, eq=False)
class Fmpe(FeatureMap):
    """The map x + Mh, where h holds the frame's offset from each region, times its posterior."""

    regions: DiagonalGmm
    projection: Floats
    """(regions, d + 1, contexts · d) float32"""
    top: int = 2
    """How many of the most likely regions a frame uses."""
    smoothing: float = 100.0
    """The count at which a region's learning rates are halved."""

    @classmethod
    def start(cls, features_sample: Floats, gaussians: int = 256, seed: int = 0) -> "Fmpe":
        """Fit the regions to a sample of frames, and return the map that changes nothing."""
        frames, dimension = features_sample.shape
        if not frames:
            raise InputError("There are no frames to start fMPE from. Give training audio.")
        regions = DiagonalGmm.fit(features_sample, gaussians, np.random.default_rng(seed))
        projection = np.zeros((gaussians, dimension + 1, len(CONTEXTS) * dimension), np.float32)
        return cls(regions, projection, min(cls.top, gaussians))

    def apply(self, features: Floats) -> tuple[Floats, float]:
        return self.shifted(features, np.array([0, len(features)])), np.nan

    @property
    def multiply_adds(self) -> int:
        unused = (len(self.projection) - self.top) * self.projection[0].size
        return int(self.parameter_count - unused + len(_TAPS) * self.regions.means.shape[1])

    def shifted(self, features: Floats, offsets: Ints) -> Floats:
        """Map concatenated utterances, (frames, d), of which each starts at an offset."""
        mapped = np.array(features, np.float32, order="C")
        projection = contiguous(self.projection, np.float32)
        for block, starts in _blocks(offsets, len(features)):
            parts = np.zeros((starts[-1], projection.shape[2]), np.float32)
            for region, frames, inputs in self._inputs(features[block]):
                add_rows(parts, frames, inputs @ projection[region])
            mix_contexts(mapped[block], parts, starts, _TAPS, _TAP_WEIGHTS, False)
        return mapped

    def gradient(self, features: Floats, offsets: Ints, feature_gradients: Floats) -> FmpeGradient:
        """Return ∂F/∂M = Σ_t (∂F/∂y_t) h_t', shaped like `projection`.

        features: (frames, d), before the map. feature_gradients: (frames, d), the ∂F/∂y.
        """
        if feature_gradients.shape != features.shape:
            raise ValueError(f"Shapes differ: {feature_gradients.shape}, {features.shape}.")
        total, magnitude = (np.zeros(self.projection.shape, np.float32) for _ in range(2))
        counts, gradients = np.zeros(len(total)), contiguous(feature_gradients, np.float32)
        for block, starts in _blocks(offsets, len(features)):
            parts = np.zeros((starts[-1], self.projection.shape[2]), np.float32)
            mix_contexts(gradients[block], parts, starts, _TAPS, _TAP_WEIGHTS, True)
            for region, frames, inputs in self._inputs(features[block]):
                part_gradients = parts[frames]
                total[region] += inputs.T @ part_gradients
                magnitude[region] += np.abs(inputs).T @ np.abs(part_gradients, out=part_gradients)
                counts[region] += inputs[:, -1].sum() / _POSTERIOR_SCALE
        return FmpeGradient(total, magnitude, counts)

    def stepped(self, gradient: FmpeGradient, rate: float) -> "Fmpe":
        """Add rate · σ (p − n) / (p + n) to each entry of M (Povey et al. 2005).

        p and n sum its gradient's positive and negative terms, and σ is its feature's deviation.
        """
        return replace(self, projection=self.projection + float(rate) * self._direction(gradient))

    def rate_for(self, gradient: FmpeGradient, gain: float) -> float:
        """Return the rate whose step raises the summed objective by `gain`, to first order."""
        slope = float((self._direction(gradient) * gradient.total).sum(dtype=np.float64))
        return gain / slope if slope > 0 else 0.0

    def _direction(self, gradient: FmpeGradient) -> Floats:
        direction = gradient.total / np.maximum(gradient.magnitude, 1e-30)
        direction *= np.tile(self.regions.deviations, len(CONTEXTS))
        sample_weight = gradient.counts / np.maximum(gradient.counts + self.smoothing, 1e-30)
        direction *= sample_weight[:, None, None]
        return direction

    def _inputs(self, features: Floats) -> Iterator[tuple[int, Ints, Floats]]:
        """Yield each region in use, the frames that use it, and their d + 1 values of h."""
        best, posteriors = best_regions(self.regions.scores(features), self.top)
        kept = np.flatnonzero(posteriors > 0.01)
        kept = kept[np.argsort(best[kept], kind="stable")]
        frames, owners = kept // self.top, best[kept]
        inputs = np.full((len(kept), features.shape[1] + 1), _POSTERIOR_SCALE, np.float32)
        inputs[:, :-1] = features[frames] - self.regions.means[owners]
        inputs[:, :-1] *= (self.regions.variances**-0.5)[owners]
        inputs *= posteriors[kept, None]
        for first, end in pairwise(np.flatnonzero(np.diff(owners, prepend=-1, append=-1))):
            yield owners[first], frames[first:end], inputs[first:end]

    def invariants(self) -> Conditions:
        regions, dimension = self.regions.means.shape
        yield 1 <= self.top <= regions
        yield self.projection.shape == (regions, dimension + 1, len(CONTEXTS) * dimension)


def _blocks(offsets: Ints, frames: int) -> Iterator[tuple[slice, Ints]]:
    """Yield runs of whole utterances that bound the memory, with each run's own offsets."""
    offsets = np.asarray(offsets, np.int64)
    if offsets[0] != 0 or offsets[-1] != frames or np.any(np.diff(offsets) < 0):
        raise ValueError(f"Offsets must rise from 0 to {frames}, the number of frames.")
    firsts = np.unique(offsets[:-1] // _BLOCK_FRAMES, return_index=True)[1]
    for first, last in pairwise([*firsts, len(offsets) - 1]):
        yield slice(offsets[first], offsets[last]), offsets[first : last + 1] - offsets[first]


# The inner loops of fMPE.


@kernel
def best_regions(scores: Floats, top: int) -> tuple[Ints, Floats]:
    """Return each frame's best regions, and posteriors among those, both as (frames · top,)."""
    regions = np.zeros(len(scores) * top, np.int64)
    posteriors = np.empty(len(scores) * top, np.float32)
    best = np.empty(top, np.float32)
    for frame in range(len(scores)):
        first = frame * top
        for rank in range(top):
            best[rank] = -np.inf
        for region in range(scores.shape[1]):
            score, rank = scores[frame, region], top - 1
            if score > best[rank]:
                while rank > 0 and score > best[rank - 1]:
                    best[rank], regions[first + rank] = best[rank - 1], regions[first + rank - 1]
                    rank -= 1
                best[rank], regions[first + rank] = score, region
        total = 0.0
        for rank in range(top):
            posteriors[first + rank] = np.exp(best[rank] - best[0])
            total += posteriors[first + rank]
        for rank in range(top):
            posteriors[first + rank] /= total
    return regions, posteriors


@kernel
def add_rows(totals: Floats, frames: Ints, rows: Floats) -> None:
    """Do `totals[frames] += rows` without its copies."""
    for piece in range(len(frames)):
        total, row = totals[frames[piece]], rows[piece]
        for j in range(len(row)):
            total[j] += row[j]


@kernel
def mix_contexts(
    features: Floats, parts: Floats, offsets: Ints, taps: Ints, weights: Floats, back: bool
) -> None:
    """Add neighbouring frames' parts to the features or, going `back`, apply the transpose.

    A tap is a part and a distance. An utterance's first and last frames stand in for those beyond.
    """
    dimension = features.shape[1]
    for utterance in range(len(offsets) - 1):
        first, end = offsets[utterance], offsets[utterance + 1]
        for frame in range(first, end):
            whole = features[frame]
            for tap in range(len(taps)):
                neighbour = min(max(frame + taps[tap, 1], first), end - 1)
                part = parts[neighbour, taps[tap, 0] * dimension :]
                target, source = (part, whole) if back else (whole, part)
                for i in range(dimension):
                    target[i] += weights[tap] * source[i]


# Training fMPE's map of the features by a criterion, while the model follows it by ML.

_SAMPLE_FRAMES = 100_000
_FRAMES_PER_GAUSSIAN = 8000
_CRITERIA = {"mpe": Mpe(), "mmi": Mmi(), "bmmi": Mmi(boost=0.1), "mce": Mce()}

State = tuple[Trained, list[Path], Evaluation, float, bool]
"""The system, lattices, the criterion there, the learning rate, and whether a step was undone."""


@dataclass(frozen=True, kw_only=True)
class FmpeTraining(Checked, Mapping, group="mapping"):
    gaussians: Count | None = None
    """How many regions shift the features. By default, one for each 80 seconds of speech."""
    criterion: Criterion | str | None = None
    """One of mpe, mmi, bmmi and mce. By default, the run's criterion, or MPE if that is ML."""
    iterations: Count | None = None
    """The most steps; by default, until dev stops improving. The best on dev is kept."""
    gain: Positive = 0.03
    """The rise in accuracy a frame that a first step of MPE would aim for. It sets the rate."""
    rebuild: bool = False
    """Whether to train with diagonal Gaussians, then grow new mixtures on the mapped features."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.criterion is not None and not hasattr(self.criterion, "weigh"):
            require("mapping.criterion", self.criterion, Literal["mpe", "mmi", "bmmi", "mce"])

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


# fMPE's indirect gradient: moving a frame also moves the ML model that is trained on it.

_LEAST_COUNT = 1e-3
_BLOCK = 256


@dataclass(frozen=True, eq=False)
class IndirectGradient:
    """For a frame x of ML weight γ in a Gaussian, γ (shift + M (μ − x))."""

    shifts: Floats
    """(gaussians, d) The effect through the mean."""
    packed: PackedGaussians
    """The ML means μ, and as precisions M, which is the effect through the covariance."""

    @classmethod
    def of(
        cls, mixtures: Mixtures, discriminative_stats: Stats, ml_stats: Stats, tau: float = 0.0
    ) -> "IndirectGradient":
        """Differentiate the criterion through the ML update of means and covariances.

        shift = (∂F/∂μ) / count and M = −2 (∂F/∂Σ) / count (Povey et al. 2005, on fMPE).

        Args:
            mixtures: The model, estimated from `ml_stats`.
            discriminative_stats: Numerator minus denominator, full unless the model is diagonal.
            ml_stats: Only their counts and sums are used.
            tau: The update scales off-diagonal terms by count / (count + tau), and so does its
                derivative (Povey, "SPAM and full covariance for speech recognition", section 5.1).
        """
        stats, means = discriminative_stats, mixtures.gaussians.means
        precisions = PackedGaussians.of(mixtures).precisions
        counts = np.where(ml_stats.counts > _LEAST_COUNT, ml_stats.counts, np.inf)
        gaps = stats.sums - stats.counts[:, None] * means
        # With C the scatter about μ: ∂F/∂μ = P gaps, and ∂F/∂Σ = (PCP − count · P) / 2.
        if precisions.shape[1] == 1:
            precisions = precisions[:, 0]
            scatters = stats.diagonal().squares - means * (stats.sums + gaps)
            shifts = precisions * gaps
            matrices = (
                (stats.counts[:, None] - precisions * scatters) * precisions / counts[:, None]
            )
        else:
            if not stats.full:
                raise ValueError("This model needs full statistics. Accumulate with full=True.")
            shifts = np.einsum("gij,gj->gi", precisions, gaps)
            matrices = np.empty_like(precisions)
            for first in range(0, len(means), _BLOCK):
                block = slice(first, first + _BLOCK)
                scatters = stats.squares[block] - stats.sums[block, :, None] * means[block, None]
                scatters -= means[block, :, None] * gaps[block, None]
                own, count = precisions[block].astype(np.float64), counts[block, None, None]
                scales = np.maximum(1 / (1 + tau / count), np.eye(means.shape[1])) / count
                matrices[block] = (
                    stats.counts[block, None, None] * own - own @ scatters @ own
                ) * scales
        shifts = (shifts / counts[:, None]).astype(np.float32)
        return cls(shifts, PackedGaussians.from_arrays(ml_stats.means(), matrices))

    def __call__(self, features: Floats, ml_posteriors: Posteriors) -> Floats:
        """Return the gradient, (frames, d), for frames that went into the ML statistics."""
        frames = ml_posteriors.frames
        gradient = self.packed.feature_gradients(features, ml_posteriors, frames, len(features))
        gradient += blend(self.shifts, ml_posteriors, len(features))
        return gradient
