"""The recipes. Each but the first two starts from the alignments of a simpler one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.checks import require_choice, require_count, require_number
from asrcov.frontend import splice
from asrcov.gaussians import Stats, allocate
from asrcov.hmm import Alignment, ContextStats, ContextTree, Topology, grow_tree
from asrcov.hmm.topology import SILENCE
from asrcov.language import UNKNOWN, Lexicon
from asrcov.recognizer.system import System
from asrcov.training.ml.pronunciations import with_probabilities
from asrcov.training.ml.reestimation import Schedule, initial_model
from asrcov.training.ml.sat import adapt_speakers, with_speaker_space
from asrcov.training.ml.start import Start
from asrcov.training.passes import Trained, sum_over_alignments
from asrcov.training.shards import Shard, transform
from asrcov.training.workspace import Workspace
from asrcov.transforms import LdaStats, MlltStats, lda, mllt
from asrcov.transforms.projection import Projection

_FLAT_START_FRAMES = 300_000
_MLLT_FRAMES = 300_000
_MLLT_ITERATIONS, _FMLLR_ITERATIONS = (2, 4, 7), (3, 9)


@dataclass(frozen=True)
class Size:
    """The totals asked for. What is left open follows the amount of data."""

    gaussians: int | None = None
    leaves: int | None = None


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
    def topology(self, phones: tuple[str, ...], start: Start) -> Topology: ...

    @abstractmethod
    def default_gaussians(self, states: int, frames: int) -> int: ...

    def train(
        self,
        shards: list[Shard],
        lexicon: Lexicon,
        size: Size,
        work: Workspace,
        start: Start | None = None,
    ) -> Trained:
        start = start or Start()
        tree, folder = ContextTree.context_free(self.topology(lexicon.phones, start)), work.folder
        index, ways = tree.topology.index, lexicon.pronunciations

        def begin(shard: Shard) -> Shard:
            speech, parts = shard.speech(), []
            for words, span in zip(speech.transcripts, speech.utterances(), strict=True):
                spoken = [ways[word if word in ways else UNKNOWN][0].phones for word in words]
                parts.append(
                    Alignment.even(
                        tree,
                        [[index[p] for p in w] for w in spoken],
                        start.loud(speech.cepstra[span]),
                    )
                )
            shard = shard.with_features(start.projection(speech.cepstra, speech.offsets), folder)
            return shard.with_alignment(Alignment.join(parts), folder)

        shards = work.executor.map(begin, shards)
        system = System(initial_model(tree, shards, work), lexicon, projection=start.projection)
        trained = Trained(system, shards)
        gaussians = size.gaussians or self.default_gaussians(len(tree), trained.frames)
        stride = max(trained.frames // _FLAT_START_FRAMES, 1)
        return with_probabilities(self.run(trained, gaussians, work, stride=stride), work)


@dataclass(frozen=True, kw_only=True)
class Word(FlatStart):
    """One HMM for each word, with skips, and a short pause tied to silence."""

    iterations: int = 24
    alignments: int = 16
    algorithm: str = "baum_welch"
    states: int = 16
    skip: float = 0.1
    name: ClassVar[str] = "word"
    whole_words: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("recipe.states", self.states, 2)
        require_number("recipe.skip", self.skip, least=0, below=1)

    def topology(self, phones: tuple[str, ...], start: Start) -> Topology:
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

    iterations: int = 24
    alignments: int = 14
    name: ClassVar[str] = "mono"

    def topology(self, phones: tuple[str, ...], start: Start) -> Topology:
        return Topology.of(phones, start.phone_states)

    def default_gaussians(self, states: int, frames: int) -> int:
        return int(np.clip(frames // 150, states, 2000))


@dataclass(frozen=True, kw_only=True)
class Tri(Schedule):
    """Phones in their cross-word context, tied by decision trees."""

    iterations: int = 12
    alignments: int = 1
    context: int = 1
    """How many phones on each side the trees may ask about."""
    name: ClassVar[str] = "tri"
    whole_words: ClassVar[bool] = False
    share: ClassVar[float] = 0.5
    """Of the default number of Gaussians."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("recipe.context", self.context, (1, 2))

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

    iterations: int = 20
    alignments: int = 2
    splice: int = 3
    dimension: int = 40
    name: ClassVar[str] = "lda_mllt"
    share: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("recipe.splice", self.splice, 0)
        require_count("recipe.dimension", self.dimension, 1)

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

    iterations: int = 12
    alignments: int = 1
    share: ClassVar[float] = 0.5


@dataclass(frozen=True, kw_only=True)
class Sat(LdaMllt):
    """LDA and MLLT, then speaker-adaptive training with fMLLR."""

    iterations: int = 22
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
