"""A tiny corpus drawn from a known HMM, as shards, with no audio."""

import numpy as np

from asrcov.base import offsets_of
from asrcov.gaussians import split
from asrcov.hmm import ENDS_PHONE, ENDS_WORD, MARKS, Alignment, ContextTree, Topology
from asrcov.hmm.model import ENDS_STATE
from asrcov.language import Lexicon
from asrcov.parallel import Threads
from asrcov.recognizer import System
from asrcov.training import Shard, Trained, Workspace
from asrcov.training.passes import refit
from asrcov.training.reestimation import initial_model
from asrcov.training.shards import Folder, Speech

WAYS = {"a": {"a": 1.0}, "ab": {"ab": 0.75, "cb": 0.25}, "bc": {"bc": 1.0}, "ca": {"ca": 1.0}}
PAUSES = {"<s>": 0.8, "a": 0.1, "ab": 0.6, "bc": 0.3, "ca": 0.3}
LEXICON = Lexicon.from_entries((word, way, 1.0) for word in WAYS for way in WAYS[word])
TREE = ContextTree.context_free(Topology.of("abc", length=2))
DIMENSION = 3


def workspace(path):
    return Workspace(Folder(path), Threads(1))


def corpus(work, utterances=60, spread=1.0, longest=2, distort=lambda features, number: features):
    """Return two shards with their true alignments, and one Gaussian for each state."""
    random, topology = np.random.default_rng(0), TREE.topology
    means = spread * random.normal(size=(len(TREE), DIMENSION))
    mixing = np.eye(DIMENSION) + 0.3 * random.normal(size=(len(TREE), DIMENSION, DIMENSION))

    def say(words):
        labels = []
        for word in ("<s>", *words):
            ways = WAYS.get(word, {"": 1.0})
            phones = random.choice(list(ways), p=list(ways.values()))
            for unit in (phones, ["<sil>"] * (random.random() < PAUSES[word])):
                for place, phone in enumerate(unit, 1):
                    chain = topology.chains[topology.index[phone]]
                    for state in chain[chain >= 0]:
                        labels += [state * MARKS] * random.geometric(0.45)
                        labels[-1] += ENDS_STATE
                    labels[-1] += (ENDS_WORD if place == len(unit) else ENDS_PHONE) - ENDS_STATE
        return Alignment(np.array(labels, np.int32))

    def hear(states, number):
        noise = np.einsum("tij,tj->ti", mixing[states], random.normal(size=means[states].shape))
        return distort(means[states] + noise, number).astype(np.float32)

    shards = []
    for number in range(2):
        lengths = random.integers(1, longest + 1, utterances // 2)
        transcripts = tuple(tuple(random.choice(list(WAYS), n).tolist()) for n in lengths)
        parts = [say(words) for words in transcripts]
        features = np.vstack([hear(part.states, n) for n, part in enumerate(parts)])
        ids = tuple(f"{number}-{n}" for n in range(len(parts)))
        offsets = offsets_of([len(part.labels) for part in parts])
        speech = Speech(ids, transcripts, offsets, np.array([0, len(ids)]), features)
        shard = Shard(number, len(features), work.folder.write(f"speech{number}", speech))
        shard = shard.with_features(features, work.folder)
        shards.append(shard.with_alignment(Alignment.join(parts), work.folder))
    return Trained(System(initial_model(TREE, shards, work), LEXICON), shards)


def grown(trained, size, backend, work):
    """Return the system with `size` Gaussians a state, after a step of EM in a backend."""
    mixtures = split(trained.mixtures, np.full(len(TREE), size))
    return refit(trained.with_mixtures(mixtures), backend, work)


def objectives(trained):
    return np.array([note["objective"] for note in trained.iterations])
