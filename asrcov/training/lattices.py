"""Numerator and denominator lattices: each training transcript, and all that competes with it."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from asrcov.base import Floats, Ints, offsets_of, owners_of, stored
from asrcov.hmm import AcousticModel
from asrcov.language import END, UNKNOWN, NgramModel
from asrcov.search import Aligner, Decoder, GraphCompiler, Lattice, Search, Weights
from asrcov.search.lattice.operations import determinize, intersect, union
from asrcov.training.passes import Trained
from asrcov.training.shards import Shard, Workspace

DENOMINATOR_SEARCH = Search(beam=11.0, max_active=2000, lattice_beam=6.0, lm_weight=18.0)
"""A model makes few errors on its own training data, so weak acoustics find more to learn from."""


@stored("training_lattices")
@dataclass(frozen=True, eq=False)
class TrainingLattices:
    """A shard's lattices, end to end, in the form that criteria rescore."""

    denominator: Lattice
    """Every path, the correct ones included. Its acoustic costs are those of transitions alone, and
    each of its labels is an index of `frames` and `states`."""
    ends: Ints
    """The node of `denominator` at which each utterance starts, and the last."""
    numerator: Lattice
    """The paths with the transcript's words. Each of its `words` is an arc of `denominator`."""
    numerator_ends: Ints
    frames: Ints
    states: Ints
    correct_states: Ints
    """Whether each frame and state agree with the alignment."""
    correct_phones: Ints

    @cached_property
    def utterances(self) -> Ints:
        """The utterance of each arc."""
        return owners_of(self.ends)[self.denominator.targets - 1]

    def along_arcs(self, values: Floats | Ints) -> Floats:
        """Return each arc's sum of a value given for each frame and state."""
        return self.denominator.sum_by_arc(values, self.denominator.labels)

    def occupancies(self, weights: Floats) -> Floats:
        """Return the total weight of the arcs through each frame and state."""
        return self.denominator.sum_by_pair(weights, self.denominator.labels, len(self.frames))

    def denominator_paths(self, costs: Floats) -> tuple[Floats, Floats]:
        """Return log Σ exp(−cost) over all paths, (utterances,), and the posteriors, (arcs,)."""
        sums = self.denominator.sums(costs)
        return np.diff(sums.forward[self.ends]), sums.posteriors

    def numerator_paths(self, costs: Floats) -> tuple[Floats, Floats]:
        """Return the same as `denominator_paths`, over the paths with the right words."""
        sums = self.numerator.sums(costs[self.numerator.words])
        posteriors = np.bincount(self.numerator.words, sums.posteriors, len(costs)).astype(float)
        return np.diff(sums.forward[self.numerator_ends]), posteriors

    all_paths, right_paths = denominator_paths, numerator_paths  # Their other public names.


def make_lattices(trained: Trained, search: Search, work: Workspace) -> list[Path]:
    """Decode the training data with a unigram model, and return each shard's lattice file."""
    system, folder = trained.system, work.folder
    model, lexicon = system.model, system.lexicon
    spoken = [words for shard in trained.shards for words in shard.speech().transcripts]
    counts = Counter(word if word in lexicon else UNKNOWN for words in spoken for word in words)
    lm = _unigrams(counts + Counter({END: len(spoken)}))
    numbers = {word: number for number, word in enumerate(lm.words)}
    compiler = GraphCompiler(model.tree, lexicon, lm.words, system.pauses)
    graph = compiler.grammar(lm.acceptor)

    def decode(shard: Shard) -> Path:
        decoder, aligner, speech = Decoder(), Aligner(model, compiler), shard.speech()
        features, states = shard.features(), shard.alignment().states
        denominators, numerators, frames = [], [], []
        for words, span in zip(speech.transcripts, speech.utterances(), strict=True):
            if not (states[span][:1] >= 0).any():
                continue
            said = np.array([numbers[word if word in lexicon else UNKNOWN] for word in words], int)
            lattice = decoder.recognize(graph, model, features[span], search)
            lattice = determinize(lattice, Weights(search.lm_weight), search.beams(graph)[1])
            if not (lattice.complete and len(intersect(lattice, said).words)):
                if not (reference := aligner.align(features[span], words)):
                    continue
                costs = np.append(-lm.log_probabilities[1:], 0)[reference.words]
                costs[-1] -= lm.log_probabilities[1 + numbers[END]]
                reference = replace(reference, graph_costs=reference.graph_costs + costs)
                lattice = union(lattice, reference) if lattice.complete else reference
            denominators.append(lattice)
            numerators.append(intersect(lattice, said))
            frames.append(np.arange(span.start, span.stop))
        lattices = _joined(
            denominators, numerators, np.concatenate([states[:0], *frames]), states, model
        )
        return folder.write(f"lattices{shard.number}", lattices)

    return work.executor.map(decode, trained.shards, "Lattices")


def _unigrams(counts: Counter[str]) -> NgramModel:
    uniform = NgramModel.uniform(counts)
    shares = np.array([1, *(counts[word] or 1e-30 for word in uniform.words)]) / counts.total()
    return replace(uniform, log_probabilities=np.log(shares).astype(np.float32))


def _joined(
    denominators: list[Lattice],
    numerators: list[Lattice],
    frames: Ints,
    aligned: Ints,
    model: AcousticModel,
) -> TrainingLattices:
    firsts = offsets_of([len(lattice.words) for lattice in denominators])
    numerators = [
        replace(part, words=part.words + first)
        for part, first in zip(numerators, firsts, strict=False)
    ]
    joined = Lattice.join(denominators)
    times, states, indices = joined.pairs()
    reference, phones = aligned[frames[times]], model.tree.phones
    return TrainingLattices(
        replace(joined, acoustic_costs=joined.transition_costs(model.transitions), labels=indices),
        offsets_of([len(lattice.times) - 1 for lattice in denominators]),
        Lattice.join(numerators),
        offsets_of([len(lattice.times) - 1 for lattice in numerators]),
        frames[times].astype(np.int32),
        states,
        np.equal(states, reference).astype(np.int8),
        np.equal(phones[states], phones[reference]).astype(np.int8),
    )
