"""The recipes. Each but the first two starts from the alignments of a simpler one."""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge, Lt

from asrcov.base import Bools, Count, Floats, Ints, Natural
from asrcov.frontend import Frontend, splice
from asrcov.gaussians import Mixtures, Occupancies, Stats, allocate
from asrcov.hmm import SILENCE, Alignment, ContextStats, ContextTree, Topology, grow_tree
from asrcov.language import UNKNOWN, Lexicon
from asrcov.recognizer import System
from asrcov.recognizer.system import SpeakerSpace
from asrcov.training.passes import Trained, sum_over_alignments
from asrcov.training.pronunciations import with_probabilities
from asrcov.training.reestimation import Algorithm, Schedule, initial_model
from asrcov.training.shards import Shard, Workspace, transform
from asrcov.transforms import FmllrStats, LdaStats, MlltStats, Projection, estimate_fmllr, lda, mllt

_LOUD_SHARE = 0.25
_PHONE_STATES = 3
_SHORTEST_PHONE_SECONDS = 0.04


_FLAT_START_FRAMES = 300_000
_MLLT_FRAMES = 300_000
_MLLT_ITERATIONS, _FMLLR_ITERATIONS = (2, 4, 7), (3, 9)


@dataclass(frozen=True)
class Size:
    """The totals asked for. What is left open follows the amount of data."""

    gaussians: int | None = None
    leaves: int | None = None


def _loud(levels: Floats) -> Bools:
    """Return which of an utterance's frames are well above its quietest."""
    quiet, loud = np.percentile(levels, [5, 95]) if len(levels) else (0.0, 0.0)
    return levels >= quiet + _LOUD_SHARE * (loud - quiet)


def default_leaves(frames: int) -> int:
    """A small set needs more for its size, or its tree hardly gets past the monophones' states."""
    return int(max(min(frames / 900, 23 * frames**0.3), min(frames / 280, 450)))


@dataclass(frozen=True, kw_only=True)
class FlatStart(Schedule, ABC):
    """A recipe without context, which starts from an even division of each utterance."""

    name: ClassVar[str]
    whole_words: ClassVar[bool] = False

    def earlier(self) -> None:
        """There is no recipe before this one."""

    @abstractmethod
    def topology(self, phones: tuple[str, ...], frontend: Frontend) -> Topology: ...

    @abstractmethod
    def default_gaussians(self, states: int, frames: int) -> int: ...

    def train(
        self,
        shards: list[Shard],
        lexicon: Lexicon,
        size: Size,
        work: Workspace,
        frontend: Frontend,
    ) -> Trained:
        projection = Projection.first(frontend)
        tree, folder = (
            ContextTree.context_free(self.topology(lexicon.phones, frontend)),
            work.folder,
        )
        index, ways = tree.topology.index, lexicon.pronunciations

        def begin(shard: Shard) -> Shard:
            speech, parts = shard.speech(), []
            for words, span in zip(speech.transcripts, speech.utterances(), strict=True):
                spoken = [ways[word if word in ways else UNKNOWN][0].phones for word in words]
                phones = [[index[phone] for phone in word] for word in spoken]
                levels = frontend.frame_levels(speech.cepstra[span])
                parts.append(Alignment.even(tree, phones, _loud(levels)))
            shard = shard.with_features(projection(speech.cepstra, speech.offsets), folder)
            return shard.with_alignment(Alignment.join(parts), folder)

        shards = work.executor.map(begin, shards)
        system = System(initial_model(tree, shards, work), lexicon, projection=projection)
        trained = Trained(system, shards)
        gaussians = size.gaussians or self.default_gaussians(len(tree), trained.frames)
        stride = max(trained.frames // _FLAT_START_FRAMES, 1)
        return with_probabilities(self.run(trained, gaussians, work, stride=stride), work)


@dataclass(frozen=True, kw_only=True)
class WholeWord(FlatStart):
    """One HMM for each word, with skips, and a short pause tied to silence."""

    iterations: Count = 24
    alignments: Natural = 16
    algorithm: Algorithm = "baum_welch"
    states: Annotated[int, Ge(2)] = 16
    skip: Annotated[float, Ge(0), Lt(1)] = 0.1
    name: ClassVar[str] = "word"
    whole_words: ClassVar[bool] = True

    def topology(self, phones: tuple[str, ...], frontend: Frontend) -> Topology:
        return Topology.of(phones, self.states, self.skip, short_pause=True)

    def default_gaussians(self, states: int, frames: int) -> int:
        return 3 * (states + 3)  # Three for a word's states, and six for those of silence.

    def sizes(self, stats: Stats, total: int) -> Ints:
        layout = stats.layout
        shares = np.where(layout.phones == SILENCE, 2.0, 1.0)
        most = (layout.state_totals(stats.counts) // 10).astype(int)
        return allocate(shares, total, 1.0, 0.0, at_least=layout.sizes, at_most=most)


@dataclass(frozen=True, kw_only=True)
class Mono(FlatStart):
    """Three states for each phone."""

    iterations: Count = 24
    alignments: Natural = 14
    name: ClassVar[str] = "mono"

    def topology(self, phones: tuple[str, ...], frontend: Frontend) -> Topology:
        # A state takes at least a frame, so at a low frame rate a phone has fewer.
        frames = round(_SHORTEST_PHONE_SECONDS * frontend.frames_per_second)
        return Topology.of(phones, int(np.clip(frames, 1, _PHONE_STATES)))

    def default_gaussians(self, states: int, frames: int) -> int:
        return int(np.clip(frames // 150, states, 2000))


@dataclass(frozen=True, kw_only=True)
class Tri(Schedule):
    """Phones in their cross-word context, tied by decision trees."""

    iterations: Count = 12
    alignments: Natural = 1
    context: Literal[1, 2] = 1
    """How many phones on each side the trees may ask about."""
    name: ClassVar[str] = "tri"
    whole_words: ClassVar[bool] = False
    share: ClassVar[float] = 0.5
    """Of the default number of Gaussians."""

    def earlier(self) -> "FlatStart | Tri":
        """Return the recipe whose alignments this one starts from."""
        return Mono()

    def train(self, earlier: Trained, size: Size, work: Workspace) -> Trained:
        trained = self._prepare(replace(earlier, iterations=()), work)
        leaves = size.leaves or default_leaves(trained.frames)
        gaussians = size.gaussians or self.default_gaussians(trained.frames)
        trained = self._retie(trained, min(leaves, size.leaves or gaussians // 2), work)
        trained = self.run(trained, gaussians, work, lambda t, i: self._adapt(t, i, work))
        return with_probabilities(trained, work)

    def default_gaussians(self, frames: int) -> int:
        """Grow in proportion to the data up to a few hours, and slowly after."""
        return int(self.share * min(frames / 110, 22 * frames**0.45))

    def _prepare(self, trained: Trained, work: Workspace) -> Trained:
        """Return the shards in the features that the tree is grown on."""
        return trained

    def _adapt(self, trained: Trained, iteration: int, work: Workspace) -> Trained:
        return trained

    def _retie(self, trained: Trained, leaves: int, work: Workspace) -> Trained:
        old, width, folder = trained.system.model.tree, self.context, work.folder

        def accumulate(shard: Shard) -> ContextStats:
            alignment = shard.alignment()
            kept = alignment.states >= 0
            contexts = alignment.contexts(old, shard.speech().offsets, width)[kept]
            return ContextStats.of(
                old.arcs[alignment.states[kept]], contexts, shard.features()[kept]
            )

        def convert(shard: Shard) -> Shard:
            alignment = shard.alignment().retied(old, tree, shard.speech().offsets)
            return shard.with_alignment(alignment, folder)

        tree = grow_tree(old.topology, work.executor.map_reduce(accumulate, trained.shards), leaves)
        shards = work.executor.map(convert, trained.shards)
        system = replace(trained.system, model=initial_model(tree, shards, work))
        return replace(trained, system=system, shards=shards)


@dataclass(frozen=True, kw_only=True)
class LdaMllt(Tri):
    """Spliced frames, reduced by LDA and decorrelated by MLLT."""

    iterations: Count = 20
    alignments: Natural = 2
    splice: Natural = 3
    dimension: Count = 40
    name: ClassVar[str] = "lda_mllt"
    share: ClassVar[float] = 1.0

    def earlier(self) -> "FlatStart | Tri":
        return Tri()

    def _prepare(self, trained: Trained, work: Workspace) -> Trained:
        tree = trained.system.model.tree
        context = self.splice if trained.system.projection.sees_neighbours else 0

        def accumulate(shard: Shard) -> LdaStats:
            speech, states = shard.speech(), shard.alignment().states
            classes = np.where(tree.silent[states], -1, states)
            return LdaStats.of(splice(speech.cepstra, speech.offsets, context), classes, len(tree))

        def project(shard: Shard) -> Floats:
            speech = shard.speech()
            return projection(speech.cepstra, speech.offsets)

        stats = work.executor.map_reduce(accumulate, trained.shards)
        varying = int(stats.varies().sum())  # A network's dead units may leave too few.
        projection = Projection(context, lda(stats, min(self.dimension, varying or 1)))
        system = replace(trained.system, projection=projection)
        return replace(trained, system=system, shards=transform(trained.shards, project, work))

    def _adapt(self, trained: Trained, iteration: int, work: Workspace) -> Trained:
        if iteration not in _MLLT_ITERATIONS:
            return trained
        mixtures, system = trained.mixtures, trained.system
        affine = mllt(
            sum_over_alignments(
                trained,
                work,
                lambda shard, posteriors: MlltStats.of(mixtures, shard.features(), posteriors),
                max(trained.frames // _MLLT_FRAMES, 1),
            )
        )
        system = system.with_mixtures(mixtures.with_means(affine(mixtures.gaussians.means)))
        system = replace(system, projection=system.projection.then(affine))
        shards = transform(trained.shards, lambda shard: affine(shard.features()), work)
        return replace(trained, system=system, shards=shards)


@dataclass(frozen=True, kw_only=True)
class _BeforeSat(LdaMllt):
    """A small system, since only its projection, alignments and first transforms are used."""

    iterations: Count = 12
    alignments: Natural = 1
    share: ClassVar[float] = 0.5


@dataclass(frozen=True, kw_only=True)
class Sat(LdaMllt):
    """LDA and MLLT, then speaker-adaptive training with fMLLR."""

    iterations: Count = 22
    name: ClassVar[str] = "sat"

    def earlier(self) -> "FlatStart | Tri":
        return _BeforeSat(splice=self.splice, dimension=self.dimension)

    def train(self, earlier: Trained, size: Size, work: Workspace) -> Trained:
        return with_speaker_space(super().train(earlier, size, work), work)

    def default_gaussians(self, frames: int) -> int:
        """Grow in proportion for longer: on 16 hours, dev prefers twice the other recipes' size."""
        return int(min(frames / 110, 20 * frames**0.5))

    def _prepare(self, trained: Trained, work: Workspace) -> Trained:
        return adapt_speakers(trained, work)

    def _adapt(self, trained: Trained, iteration: int, work: Workspace) -> Trained:
        return adapt_speakers(trained, work) if iteration in _FMLLR_ITERATIONS else trained


Recipe = FlatStart | Tri


# Speaker-adaptive training: each speaker's features pass through their own fMLLR transform.

_AMPLE_FRAMES = 6000
"""With more speech, every second frame is enough, since neighbours are alike."""


def adapt_speakers(trained: Trained, work: Workspace) -> Trained:
    """Return the shards with each speaker's transform estimated again under the current model.

    Silence says little about the speaker, so it is left out of the estimate.
    """
    model, projection, folder = trained.system.model, trained.system.projection, work.folder

    def adapt(shard: Shard) -> tuple[Shard, list[str]]:
        speech, features, states = shard.speech(), shard.features(), shard.alignment().states
        adapted, kinds = projection(speech.cepstra, speech.offsets), []
        for span in speech.speaker_frames():
            occupancies = Occupancies.of_alignment(states[span]).without(model.tree.silent)
            if len(occupancies.frames) > _AMPLE_FRAMES:
                occupancies = occupancies.thinned(2)
            posteriors = model.mixtures.posteriors(features[span], occupancies, rough=True)
            stats = FmllrStats.of(model.mixtures, features[span], posteriors, adapted[span])
            affine, kind = estimate_fmllr(stats)
            adapted[span] = affine(adapted[span])
            kinds.append(f"training_speakers_with_{kind}_fmllr")
        return shard.with_features(adapted, folder), kinds

    results = work.executor.map(adapt, trained.shards, "Adapting")
    counts = {key: n for key, n in trained.counts.items() if not key.endswith("_fmllr")}
    counts |= Counter(kind for _, kinds in results for kind in kinds)
    return replace(trained, shards=[shard for shard, _ in results], counts=counts)


def with_speaker_space(trained: Trained, work: Workspace) -> Trained:
    """Add the model for a first pass, from the adapted posteriors and the unadapted features."""
    layout, projection = trained.mixtures.layout, trained.system.projection

    def unadapted(shard: Shard) -> Floats:
        speech = shard.speech()
        return np.asarray(projection(speech.cepstra, speech.offsets))

    stats = sum_over_alignments(
        trained,
        work,
        lambda shard, posteriors: Stats.of(layout, unadapted(shard), posteriors, False),
    )
    model = trained.system.model
    space = SpeakerSpace(model.with_mixtures(Mixtures.from_stats(stats)), model)
    return replace(trained, system=replace(trained.system, speaker_space=space))
