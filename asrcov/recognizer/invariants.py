"""What must hold between the parts of a model. Each function yields its conditions in order."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from asrcov.base.arrays import Array, Ints, offsets_of
from asrcov.frontend.base import CEPSTRA
from asrcov.gaussians import Mixtures
from asrcov.gaussians.tying import Tying
from asrcov.hmm import AcousticModel, ContextTree, Topology
from asrcov.hmm.alignment import MARKS
from asrcov.hmm.topology import POSITIONS
from asrcov.language import END, START, Lexicon, NgramModel
from asrcov.language.ngram import MAX_ORDER
from asrcov.recognizer.engine import Engine, first_pass
from asrcov.recognizer.listener import Heard, apply_mapping
from asrcov.search import Graph, transducer
from asrcov.search.graph import FIRST, LAST, MIDDLE
from asrcov.search.transducer import LABEL, WORD
from asrcov.training.system import Analysis, System
from asrcov.transforms import Affine, Fmpe, VectorMapping
from asrcov.transforms.clustering import Regions
from asrcov.transforms.fmpe import CONTEXTS
from asrcov.transforms.projection import Projection

Conditions = Iterator[Any]

_MOST_REPEATS = 1000
"""Of states in a phone, spliced frames, null nodes in a row, and cycles of adaptation."""
_LARGEST_COST = 1e6
_LARGEST_SCORE = 1e20


def try_out(engine: Engine) -> None:
    """Score a few frames, which shows that the matrices' shapes agree and nothing overflows."""
    system, space = engine.system, engine.system.speaker_space
    cepstra = 100 * np.random.default_rng(0).standard_normal((4, CEPSTRA), np.float32)
    features = system.projection(cepstra, np.array([0, len(cepstra)]))
    for model in (system.model, *((space.unadapted, space.adapted) if space else ())):
        if features.shape[1] != model.mixtures.gaussians.means.shape[1]:
            raise ValueError("the features do not fit the Gaussians")
        heard = apply_mapping(system, Heard(features)) if model is system.model else Heard(features)
        if not np.abs(model.mixtures.score(heard.features)).max() < _LARGEST_SCORE:
            raise ValueError("its likelihoods are not finite")


def _within(values: Array, low: float, high: float) -> bool:
    """Return whether all values are from `low` up to but not including `high`."""
    return not values.size or bool(low <= values.min() and values.max() < high)


def _flat(length: int, *arrays: Array) -> bool:
    return all(array.shape == (length,) for array in arrays)


def _runs(offsets: Ints, runs: int, total: int) -> bool:
    """Return whether the offsets divide `total` items into `runs` runs, of which none is empty."""
    fits = _flat(runs + 1, offsets) and offsets[0] == 0 and offsets[-1] == total
    return bool(fits and _within(offsets, 0, total + 1) and (np.diff(offsets) > 0).all())


def _engine(engine: Engine) -> Conditions:
    graph, tree = engine.graph, engine.system.model.tree
    yield graph.nodes[:, LABEL].max() < MARKS * len(tree)
    yield _within(graph.nodes[:, WORD], -1, len(engine.language.lm.words))
    yield set(engine.language.lexicon.phones) <= set(tree.topology.phones)
    yield engine.language.vocabulary.units in ("given", "english", "letters", "words")
    yield engine.language.vocabulary.units != "given" or engine.language.vocabulary.given
    for weights in (engine.weights, engine.unadapted_weights or engine.weights):
        yield _within(np.array([engine.search.lm_weight, weights.lm_weight]), 1e-3, 1e6)
        yield abs(weights.insertion_penalty) < _LARGEST_COST
    yield not engine.adaptation or engine.adaptation.cycles < _MOST_REPEATS
    yield not engine.rescoring or engine.rescoring.old.words == engine.language.lm.words
    yield _can_start(graph, min(engine.search.beams(graph).beam, first_pass(graph).beam))


def _analysis(analysis: Analysis) -> Conditions:
    if analysis.usual is not None:
        yield _flat(CEPSTRA, analysis.usual) and _within(analysis.usual, -1e4, 1e4)


def _graph(graph: Graph) -> Conditions:
    nodes, targets, costs = graph.nodes, graph.targets, graph.costs
    yield nodes.dtype == targets.dtype == np.int32 and costs.dtype == np.float32
    yield nodes.shape[1:] == (LAST + 1,) and len(nodes) > 2 and _flat(len(targets), targets, costs)
    yield _within(targets, 0, len(nodes)) and _within(costs, -_LARGEST_COST, _LARGEST_COST)
    yield _within(nodes[:, FIRST:], 0, len(targets) + 1)
    labels, first, middle, last = (nodes[:, c].copy() for c in (LABEL, FIRST, MIDDLE, LAST))
    yield (first <= middle).all() and (middle <= last).all() and labels.min() > -_MOST_REPEATS
    yield labels[transducer.START] < 0 and labels[transducer.FINAL] < 0
    emitting = offsets_of(labels[targets] >= 0)
    yield (emitting[first] == emitting[middle]).all()
    yield (emitting[last] - emitting[middle] == last - middle).all()


def _can_start(graph: Graph, beam: float) -> bool:
    """Return whether a path takes the first frame. From then on, a self-loop always survives."""
    reached = {transducer.START: 0.0}
    for level in range(-graph.height, 0):
        for node, cost in list(reached.items()):
            arcs = slice(*graph.nodes[node, FIRST:LAST])
            for target, step in zip(graph.targets[arcs], graph.costs[arcs], strict=True):
                if graph.nodes[target, LABEL] == level and cost + step < beam:
                    reached[target] = min(reached.get(target, np.inf), cost + step)
    return any(graph.nodes[node, MIDDLE] < graph.nodes[node, LAST] for node in reached)


def _system(system: System) -> Conditions:
    model, space, mapping = system.model, system.speaker_space, system.mapping
    yield set(system.lexicon.phones) <= set(model.tree.topology.phones)
    yield all(0 < probability < 1 for probability in system.pauses.values())
    if space:
        yield len(space.unadapted.tree) == len(space.adapted.tree) == len(model.tree)
        offsets = space.unadapted.mixtures.layout.offsets
        yield np.array_equal(offsets, space.adapted.mixtures.layout.offsets)
    dimension = model.mixtures.gaussians.means.shape[1]
    if isinstance(mapping, Fmpe):
        regions = len(mapping.regions.means)
        yield mapping.regions.means.shape[1] == dimension and 1 <= mapping.top <= regions
        yield mapping.projection.shape == (regions, dimension + 1, len(CONTEXTS) * dimension)
    if isinstance(mapping, VectorMapping):
        yield len({regions.means.shape for regions in mapping.environments.regions}) == 1
        yield mapping.environments.regions[0].means.shape[1] == dimension
        identity = VectorMapping.identity(mapping.form, mapping.environments)
        yield mapping.parameters.shape == identity.parameters.shape


def _model(model: AcousticModel) -> Conditions:
    layout, stay = model.mixtures.layout, model.transitions.stay
    yield _flat(len(model.tree), stay, layout.phones) and _within(stay, 1e-30, 1)


def _mixtures(mixtures: Mixtures) -> Conditions:
    layout, gaussians, size = mixtures.layout, mixtures.gaussians, len(mixtures.log_weights)
    yield _flat(size, mixtures.log_weights)
    yield _flat(len(layout.phones), layout.phones, layout.arcs)
    yield _runs(layout.offsets, len(layout.phones), size)
    yield gaussians.means.ndim == 2 and len(gaussians.means) == size
    for value in vars(gaussians).values():
        if isinstance(value, Tying):
            yield _flat(size, value.classes) and _within(value.classes, 0, size)
    form = gaussians.log_linear()
    yield form.weights.ndim == 2 and len(form.weights) == size
    if form.projections is not None:
        yield len(form.projections) == size and form.projections.shape[2] <= form.weights.shape[1]


def _topology(topology: Topology) -> Conditions:
    yield len(topology.phones) > 2 and 0 < topology.length < _MOST_REPEATS
    yield 0 <= topology.skip < 1


def _tree(tree: ContextTree) -> Conditions:
    nodes, arcs, asking = len(tree.slots), len(tree.topology.arc_phones), tree.slots >= 0
    yield _flat(nodes, tree.slots, tree.children) and nodes >= arcs and 0 <= tree.width < 10
    yield tree.arcs.ndim == 1 and _within(tree.arcs, 0, arcs)
    yield _within(tree.slots, -1, 1 + 2 * tree.width)
    yield _within(tree.children[~asking], 0, len(tree))
    yield _within(tree.children[asking], 0, nodes - 1)
    yield (tree.children[asking] > np.flatnonzero(asking)).all()
    yield tree.questions.ndim == 2 and len(tree.questions) == nodes
    yield not asking.any() or tree.questions.shape[1] >= max(len(tree.topology.phones), POSITIONS)


def _lexicon(lexicon: Lexicon) -> Conditions:
    ways, ids = len(lexicon.probabilities), lexicon.phone_ids
    yield _runs(lexicon.word_offsets, len(lexicon.words), ways)
    yield _runs(lexicon.phone_offsets, ways, len(ids))
    yield ids.ndim == 1 and _within(ids, 0, len(lexicon.phones))
    yield lexicon.probabilities.ndim == 1 and _within(lexicon.probabilities, 1e-300, 1 + 1e-6)


def _ngrams(lm: NgramModel) -> Conditions:
    nodes, words = len(lm.parents), len(lm.words)
    yield _flat(nodes, lm.parents, lm.labels, lm.log_probabilities, lm.log_backoffs)
    yield nodes > words and START in lm.words and END in lm.words
    yield lm.parents[0] == -1 and not lm.parents[1 : words + 1].any()
    yield (lm.parents < np.arange(nodes)).all() and _within(lm.labels, 0, words)
    yield (np.diff(lm.parents.astype(np.int64) * words + lm.labels) > 0).all()
    yield lm.order <= MAX_ORDER


def _projection(projection: Projection) -> Conditions:
    yield 0 <= projection.context < _MOST_REPEATS


def _affine(affine: Affine) -> Conditions:
    yield affine.matrix.ndim == 2 and _flat(len(affine.matrix), affine.bias)


def _regions(regions: Regions) -> Conditions:
    yield regions.means.ndim == 2 and regions.variances.shape == regions.means.shape
    yield regions.means.size and _flat(len(regions.means), regions.weights)
    yield regions.weights.min() > 0 and regions.variances.min() > 0


INVARIANTS: dict[type, Callable[[Any], Conditions]] = {
    Engine: _engine,
    Analysis: _analysis,
    Graph: _graph,
    System: _system,
    AcousticModel: _model,
    Mixtures: _mixtures,
    Topology: _topology,
    ContextTree: _tree,
    Lexicon: _lexicon,
    NgramModel: _ngrams,
    Projection: _projection,
    Affine: _affine,
    Regions: _regions,
}
