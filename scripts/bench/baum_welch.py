"""One Baum-Welch iteration on FSDD beside hmmlearn: eight states a digit, of one Gaussian each."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.corpus.datasets.fsdd import Fsdd
from asrcov.frontend import Mfcc
from asrcov.gaussians import Backend, Diagonal
from asrcov.hmm import MARKS, Alignment, ContextTree, Topology, Transitions
from asrcov.language import whole_word_lexicon
from asrcov.methods.backends.full import Full
from asrcov.parallel import Threads
from asrcov.recognizer import System, TrainedFrontend
from asrcov.training import Shard, Trained, Workspace
from asrcov.training.passes import Expectations, baum_welch_expectations, maximise, refit
from asrcov.training.reestimation import initial_model
from asrcov.training.shards import Folder, extract
from asrcov.transforms import Projection
from scripts.bench.measure import Row, agree, peer, race
from scripts.bench.setting import Setting

_STATES, _STAY = 8, 0.8
_SPEAKERS = 2
"""Of FSDD's six, since hmmlearn would take minutes on all of them."""
_NO_PAUSES = {"": 1e-300}


def rows(setting: Setting) -> Iterator[Row]:
    peer("hmmlearn.hmm")
    corpus = setting.load(Fsdd())
    if setting.quick:  # The demo has strings of digits, which stand in for one long word.
        utterances = [replace(u, words=("ONE",)) for u in corpus.train[:4]]
    else:
        speakers = sorted({u.speaker for u in corpus.train})[:_SPEAKERS]
        utterances = [u for u in corpus.train if u.speaker in speakers]
    with Threads(1) as executor:
        work = Workspace(Folder(setting.folder), executor)
        frontend = TrainedFrontend(Mfcc(sample_rate=corpus.sample_rate))
        shards = extract(utterances, frontend, work, warps={})
        start = _flat_start(shards, {u.words[0] for u in utterances}, work)
        for kind, backend in {"diag": Diagonal(), "full": Full()}.items():
            yield _row(refit(start, backend, work), kind, backend, work, setting.rounds(3))


def _row(trained: Trained, kind: str, backend: Backend, work: Workspace, rounds: int) -> Row:
    stay = Transitions(np.full(len(trained.system.model.tree), _STAY))
    model = replace(trained.system.model, transitions=stay)
    system = replace(trained.system, model=model)
    trained, compiler, takes = replace(trained, system=system), system.compiler(), defaultdict(list)
    for shard in trained.shards:
        speech, features = shard.speech(), shard.features()
        for (word,), span in zip(speech.transcripts, speech.utterances(), strict=True):
            takes[word].append(features[span].astype(np.float64))
    states = np.array([_chain(model.tree, word) for word in takes])
    means, covariances = model.mixtures.gaussians.means, model.mixtures.gaussians.covariances()

    def ours() -> Expectations:
        expectations = baum_welch_expectations(trained, work, compiler, backend.full_statistics)
        maximise(trained, expectations, backend)
        return expectations

    def theirs() -> list[Any]:
        words = zip(states, takes.values(), strict=True)
        return [_iterate(kind, means[chain], covariances[chain], said) for chain, said in words]

    stats, fitted = ours().stats, theirs()
    total, frames = sum(hmm.monitor_.history[0] for hmm in fitted), trained.frames
    agree(f"{kind} log-likelihood a frame", stats.log_likelihood / frames, total / frames, 1e-3)
    agree(f"{kind} means", stats.means()[states], [hmm.means_[:, 0] for hmm in fitted], 0.01)
    note = f"one iteration on {sum(map(len, takes.values())):,} utterances"
    return race(f"Baum-Welch, {kind}", "hmmlearn's GMMHMM", rounds, ours, theirs, 30, note)


def _chain(tree: ContextTree, word: str) -> Ints:
    """Return a word's states."""
    (phone,) = whole_word_lexicon([word]).phones
    return tree.topology.chains[tree.topology.index[phone]]


def _flat_start(shards: list[Shard], words: set[str], work: Workspace) -> Trained:
    """Return the system that divides each utterance evenly among its word's states."""
    lexicon = whole_word_lexicon(sorted(words))
    tree = ContextTree.context_free(Topology.of(lexicon.phones, _STATES))
    chains, ready = {word: _chain(tree, word) for word in words}, []
    for shard in shards:
        speech = shard.speech()
        lengths = zip(speech.transcripts, np.diff(speech.offsets), strict=True)
        states = [chains[word][np.arange(n) * _STATES // n] for (word,), n in lengths]
        alignment = Alignment(np.concatenate(states).astype(np.int32) * MARKS)
        features = Projection()(speech.cepstra, speech.offsets)
        ready.append(
            shard.with_features(features, work.folder).with_alignment(alignment, work.folder)
        )
    return Trained(System(initial_model(tree, ready, work), lexicon, _NO_PAUSES), ready)


def _iterate(kind: str, means: Floats, covariances: Floats, takes: list[Floats]) -> Any:
    """Return hmmlearn's model of one word after one iteration."""

    class Chain(peer("hmmlearn.hmm").GMMHMM):
        def _init(self, *data: Any) -> None:
            """Skip the k-means that `fit` begins with, which is no part of an iteration."""

        def _compute_log_likelihood(self, features: Floats) -> Floats:
            """End every path by leaving the last state, which hmmlearn has no setting for."""
            scores = super()._compute_log_likelihood(features)
            scores[:, -1] += np.log(_STAY)
            scores[-1, -1] += np.log((1 - _STAY) / _STAY)
            scores[-1, :-1] = -np.inf
            return scores

    hmm = Chain(_STATES, covariance_type=kind, n_iter=1, init_params="", params="tmcw")
    hmm.n_features, hmm.startprob_ = means.shape[1], np.eye(_STATES)[0]
    hmm.transmat_ = _STAY * np.eye(_STATES) + (1 - _STAY) * np.eye(_STATES, k=1)
    hmm.transmat_[-1, -1] = 1
    hmm.weights_, hmm.means_ = np.ones((_STATES, 1)), means[:, None]
    hmm.covars_ = covariances[:, None]
    return hmm.fit(np.vstack(takes), [len(take) for take in takes])
