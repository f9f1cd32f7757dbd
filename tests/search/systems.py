"""Tiny random systems, and every path through them found without any graph."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from asrcov.hmm import AcousticModel, ContextStats, ContextTree, Topology, Transitions, grow_tree
from asrcov.language import KneserNey, Lexicon
from asrcov.search import Aligner, Decoder, GraphCompiler, Search

WORDS = ("a", "ab", "ba", "bah", "cab")
LEXICON = Lexicon.from_entries(
    [
        ("a", "a", 1.0),
        ("ab", "ab", 1.0),
        ("ab", "cb", 0.4),
        ("ba", "ba", 1.0),
        ("bah", "ba", 1.0),
        ("cab", "cab", 1.0),
    ]
)
PAUSES = {"": 0.3, "ab": 0.6, "<s>": 0.2}
UNPRUNED = Search(beam=np.inf, max_active=10**6, lattice_beam=0.0, lm_weight=1.0)


def random_tree(topology, width, random):
    if width == 0:
        return ContextTree.context_free(topology)
    size = 3000
    arcs = random.integers(len(topology.arc_phones), size=size)
    contexts = random.integers(len(topology.phones), size=(size, 1 + 2 * width))
    contexts[:, 0] %= 4
    stats = ContextStats.of(arcs, contexts, random.normal(size=(size, 2)))
    return grow_tree(topology, stats, 70, min_count=5.0)


@dataclass
class System:
    tree: ContextTree
    transitions: Transitions
    scores: np.ndarray

    @classmethod
    def random(cls, seed, width, frames, **topology):
        random = np.random.default_rng(seed)
        tree = random_tree(Topology.of("abc", **({"length": 2} | topology)), width, random)
        transitions = Transitions(random.uniform(0.2, 0.8, len(tree)))
        return cls(tree, transitions, 2 * random.normal(size=(frames, len(tree))).astype("f4"))

    def compiler(self, words=WORDS):
        return GraphCompiler(self.tree, LEXICON, words, PAUSES)

    def decode(self, graph, beams=UNPRUNED):
        return Decoder().decode(graph, self.transitions, lambda rows: rows, self.scores, beams)

    def align(self, words):
        """Align with mixtures whose log-likelihoods are the scores themselves."""
        size = len(self.tree)
        form = self.scores, np.eye(size, dtype="f4"), np.arange(size)[:, None] + [0, 1]
        mixtures = SimpleNamespace(linear_form=lambda features, states: form)
        model = AcousticModel(self.tree, self.transitions, mixtures)
        return Aligner(model, self.compiler()).align(self.scores, words)

    def chains(self, words):
        """Yield the tied states and the log-probability of each way to say some words."""
        topology, width = self.tree.topology, self.tree.width
        pauses = [0, 1] if topology.short_pause else [0]

        def pause_after(word):
            chance = PAUSES.get(word, PAUSES[""])
            return [([], 1 - chance)] + [([pause], chance / len(pauses)) for pause in pauses]

        choices = [pause_after("<s>")]
        for word in words:
            ways = LEXICON.pronunciations[word]
            choices.append([([topology.index[p] for p in w.phones], w.probability) for w in ways])
            choices.append(pause_after(word))
        for choice in itertools.product(*choices):
            phones = [phone for part, _ in choice for phone in part]
            places = [(i == 0) + 2 * (i == len(p) - 1) for p, _ in choice for i in range(len(p))]
            padded = [0] * width + [0 if phone == 1 else phone for phone in phones] + [0] * width
            hmms = []
            for i, phone in enumerate(phones):
                after = padded[i + width + 1 : i + 2 * width + 1]
                context = [places[i], *padded[i : i + width], *after]
                row = self.tree.states(topology.chains[[phone]], np.array([context]))[0]
                hmms.append(list(self._with_skips(list(row[row >= 0]))))
            for taken in itertools.product(*hmms):
                chance = np.prod([p for _, p in (*choice, *taken)])
                yield [state for states, _ in taken for state in states], np.log(chance)

    def _with_skips(self, states):
        skip = self.tree.topology.skip
        if len(states) < 3 or not skip:
            yield states, 1.0
            return
        for jump, chance in ((1, 1 - skip), (2, skip)):
            for rest, onward in self._with_skips(states[jump:]):
                yield [states[0], *rest], chance * onward

    def paths(self, words):
        """Yield the state of every frame, the states visited, and the score, of every path."""
        frames, stay = len(self.scores), self.transitions.stay
        for chain, prior in self.chains(words):
            for cuts in itertools.combinations(range(1, frames), len(chain) - 1) if chain else ():
                lengths = np.diff([0, *cuts, frames])
                states = np.repeat(chain, lengths)
                moves = np.log(stay[chain]) @ (lengths - 1) + np.log(1 - stay[chain]).sum()
                yield states, chain, prior + moves + self.scores[range(frames), states].sum()


def language_model(order, seed=0):
    """Return a back-off model of a few random sentences, which leave most n-grams unseen."""
    random = np.random.default_rng(seed)
    shares = random.dirichlet(np.full(len(WORDS), 2.0))
    text = [random.choice(WORDS, random.integers(1, 5), p=shares).tolist() for _ in range(25)]
    return KneserNey(order, prune=0).estimate(text, WORDS)


def lattice_paths(lattice, first=0, last=None):
    """Return the arcs of every path between two nodes."""
    last = len(lattice.times) - 1 if last is None else last
    reaching = defaultdict(list, {first: [[]]})
    for arc, (source, target) in enumerate(zip(lattice.sources, lattice.targets, strict=True)):
        if target <= last:
            reaching[target] += [[*path, arc] for path in reaching[source]]
    return [np.array(path, int) for path in reaching[last]]


def spoken(lattice, arcs, vocabulary):
    return tuple(vocabulary[word] for word in lattice.words[arcs] if word >= 0)
