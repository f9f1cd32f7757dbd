"""Alignment and decoding beside Kaldi's FasterDecoder, on the same graphs, model and search."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from asrcov.base import Floats
from asrcov.corpus import Utterance, by_speaker
from asrcov.hmm import MARKS, Transitions
from asrcov.recognizer import DecodingModel, Recognizer
from asrcov.recognizer.decoding import first_pass, project
from asrcov.search import Aligner, Decoder, Graph, Weights
from asrcov.search.graph.graph import FIRST, LAST
from asrcov.search.graph.transducer import FINAL, LABEL, START
from scripts.bench.measure import Row, agree, peer, race
from scripts.bench.setting import Setting

_ALIGNER_BEAM = 70.0
_SAME_COST = 0.1
_MOST_DIFFERING = 0.1
"""The share of utterances on which pruning may lead the two decoders to different paths."""


def alignment(setting: Setting) -> Iterator[Row]:
    """Yield forced alignment, scoring included.

    Ours scores only the states in its beam. Kaldi's decoder takes a matrix, so it is given our
    scores of the transcript's states.
    """
    kaldi, _ = peer("kaldi_decoder"), peer("kaldifst")
    decoding_model, pairs = _with_features(
        setting, setting.corpus.train[: 4 if setting.quick else 200]
    )
    model, compiler = decoding_model.system.model, decoding_model.system.compiler()
    aligner, graphs = Aligner(model, compiler), [compiler.utterance(u.words) for u, _ in pairs]
    fsts = [_fst(graph, model.transitions, 1.0) for graph in graphs]
    options = kaldi.FasterDecoderOptions(beam=_ALIGNER_BEAM, min_active=1)

    def ours() -> list[float]:
        paths = [aligner.path(features, u.words) for u, features in pairs]
        return [path.graph_cost + path.acoustic_cost if path else np.inf for path in paths]

    def theirs() -> list[Any]:
        paths = []
        for graph, fst, (_, features) in zip(graphs, fsts, pairs, strict=True):
            scores = model.mixtures.score(features, graph.states)
            paths.append(_best(kaldi.FasterDecoder(fst, options), kaldi.DecodableCtc(scores)))
        return paths

    yield _row(setting, "Alignment with scoring", "kaldi-decoder on our scores", ours, theirs)


def decoding(setting: Setting) -> Iterator[Row]:
    """Yield beam search on given scores. Ours also makes a lattice, and Kaldi's only one path."""
    kaldi, _ = peer("kaldi_decoder"), peer("kaldifst")
    decoding_model, pairs = _with_features(
        setting, setting.corpus.test[: 4 if setting.quick else None]
    )
    graph, model, search = decoding_model.graph, decoding_model.system.model, decoding_model.search
    beam, max_active = search.beams(graph)[0], search.active_limit(graph)
    scores = [model.mixtures.score(features) for _, features in pairs]
    scaled = [values.take(graph.states, axis=1) / np.float32(search.lm_weight) for values in scores]
    fst, weights = _fst(graph, model.transitions, 1 / search.lm_weight), Weights(search.lm_weight)
    options = kaldi.FasterDecoderOptions(beam=beam, max_active=max_active, min_active=1)
    own, other = Decoder(), kaldi.FasterDecoder(fst, options)

    def ours() -> list[float]:
        found = [own.decode(graph, model.transitions, np.asarray, s, search) for s in scores]
        return [
            f.costs(weights)[f.best_path(weights)].sum() if f.complete else np.inf for f in found
        ]

    def theirs() -> list[Any]:
        return [_best(other, kaldi.DecodableCtc(values)) for values in scaled]

    work = f"Decoding, {len(graph.nodes):,} nodes, beam {beam:g}"
    yield _row(setting, work, "kaldi-decoder", ours, theirs)


def _row(
    setting: Setting,
    work: str,
    beside: str,
    ours: Callable[[], list[float]],
    theirs: Callable[[], list[Any]],
) -> Row:
    """Count a search error for whichever decoder found the dearer path, and time both."""
    own, other = np.array(ours()), np.array([_cost(path) for path in theirs()])
    missed, bettered = (own > other + _SAME_COST).sum(), (other > own + _SAME_COST).sum()
    agree(f"{work}: the share of unequal costs", (missed + bettered) / len(own), 0, _MOST_DIFFERING)
    note = f"search errors in {len(own)} utterances: {missed} against {bettered}"
    return race(work, beside, setting.rounds(5), ours, theirs, 1, note)


def _with_features(
    setting: Setting, utterances: tuple[Utterance, ...]
) -> tuple[DecodingModel, list[tuple[Utterance, Floats]]]:
    """Return the shared run's model, and utterances with the features that it scores."""
    decoding_model = Recognizer.load(setting.shared_run.folder / "out").model
    rate, pairs = decoding_model.frontend.settings.rate, []
    for _, spoken in by_speaker(utterances):
        cepstra = [
            found.values for found in decoding_model.frontend([u.audio.read(rate) for u in spoken])
        ]
        normalised = first_pass(
            decoding_model, project(decoding_model.system, cepstra), decoding_model.decoding_pass()
        )
        pairs += [(u, found.features) for u, found in zip(spoken, normalised, strict=True)]
    return decoding_model, pairs


def _fst(graph: Graph, transitions: Transitions, scale: float) -> Any:
    """Return the graph with explicit self-loops. Labels number `graph.states` from one."""
    states, costs = graph.nodes[:, LABEL] // MARKS, scale * transitions.costs
    labels, lines = np.searchsorted(graph.states, states, side="right"), []
    for node in sorted(range(len(states)), key=lambda node: node != START):
        if (state := states[node]) >= 0:
            lines.append(f"{node} {node} {labels[node]} 0 {costs[state, 0]}")
        for arc in range(graph.nodes[node, FIRST], graph.nodes[node, LAST]):
            target, cost = graph.targets[arc], graph.costs[arc]
            if (state := states[target]) >= 0:
                cost += costs[state, 1]
            lines.append(f"{node} {target} {labels[target]} 0 {cost}")
    return peer("kaldifst").compile("\n".join([*lines, f"{FINAL}\n"]))


def _best(decoder: Any, scores: Any) -> Any:
    """Return Kaldi's best path, or None if no path in the beam reaches the end."""
    decoder.decode(scores)
    return decoder.get_best_path()[1] if decoder.reached_final() else None


def _cost(path: Any) -> float:
    if path is None:
        return np.inf
    weight = peer("kaldifst").get_linear_symbol_sequence(path)[3]
    return weight.value1 + weight.value2
